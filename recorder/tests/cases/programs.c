// Ways in which a program and its uniforms change.
#include "cases.h"

static void failed_relink(void) {
    GLuint program = show("uniform vec4 u;", "u");
    glUniform4f(glGetUniformLocation(program, "u"), 1, 2, 3, 4);
    glAttachShader(program, new_shader(GL_VERTEX_SHADER, "not GLSL"));
    glGetError();
    glLinkProgram(program);
    probe();
}

static void uniforms_between_draws(void) {
    GLuint program = show("uniform float list[3]; uniform mat2 m;", "list[0], list[2], m[1]");
    glUniform1fv(glGetUniformLocation(program, "list"), 3, FLOATS(1, 2, 3));
    probe();
    glUniform1f(glGetUniformLocation(program, "list[2]"), 9);
    glUniformMatrix2fv(glGetUniformLocation(program, "m"), 1, GL_TRUE, FLOATS(4, 5, 6, 7));
    probe();
}

static void depth_range(void) {
    show("", "gl_DepthRange.near, gl_DepthRange.far, gl_DepthRange.diff, 0.0");
    if (context_kind & ES) glDepthRangef(0.25, 0.75);
    else glDepthRange(0.25, 0.75);
    probe();
}

static void separable_programs_with_the_same_names(void) {
    const char *sources[] = {
        "uniform float u; uniform Block { float b; }; out vec4 seen;"
        "out gl_PerVertex { vec4 gl_Position; };"
        "void main() { seen = vec4(u, b, 0.0, 0.0); gl_Position = vec4(0.0, 0.0, 0.0, 1.0); }",
        "uniform float u; uniform Block { float b; }; void main() { gl_FragColor = vec4(u + b); }",
    };
    GLuint pipeline;
    glGenProgramPipelines(1, &pipeline);
    glBindProgramPipeline(pipeline);
    for (int at = 0; at < 2; at++) {
        GLuint program = glCreateProgram();
        glProgramParameteri(program, GL_PROGRAM_SEPARABLE, GL_TRUE);
        glAttachShader(program, new_shader(at ? GL_FRAGMENT_SHADER : GL_VERTEX_SHADER, sources[at]));
        if (!at) glTransformFeedbackVaryings(program, 1, (const char *[]){"seen"}, GL_INTERLEAVED_ATTRIBS);
        glLinkProgram(program);
        glUseProgramStages(pipeline, at ? GL_FRAGMENT_SHADER_BIT : GL_VERTEX_SHADER_BIT, program);
        glProgramUniform1f(program, glGetUniformLocation(program, "u"), 1 + at);
        glUniformBlockBinding(program, 0, at);
        glBindBufferBase(GL_UNIFORM_BUFFER, at, new_buffer(GL_UNIFORM_BUFFER, 16, FLOATS(10 + at, 0, 0, 0)));
    }
    probe();
}

static void subroutines_of_one_name_in_two_stages(void) {
    const char *both = "subroutine float Kind(); subroutine uniform Kind chosen;"
                       "subroutine(Kind) float one() { return 1.0; } subroutine(Kind) float two() { return 2.0; }";
    char fragment[400];
    snprintf(fragment, sizeof fragment, "%s void main() { gl_FragColor = vec4(chosen()); }", both);
    GLuint program = show(both, "chosen()");
    glAttachShader(program, new_shader(GL_FRAGMENT_SHADER, fragment));
    glLinkProgram(program);
    glUseProgram(program);
    glUniformSubroutinesuiv(GL_VERTEX_SHADER, 1, (GLuint[]){glGetSubroutineIndex(program, GL_VERTEX_SHADER, "one")});
    glUniformSubroutinesuiv(GL_FRAGMENT_SHADER, 1, (GLuint[]){glGetSubroutineIndex(program, GL_FRAGMENT_SHADER, "two")});
    probe();
}

static void built_in_whose_name_is_pasted(void) {
    show("#define COORDINATES(n) gl_MultiTexCoord##n", "COORDINATES(1)");
    glMultiTexCoord4f(GL_TEXTURE1, 1, 2, 3, 4);
    probe();
}

static void egl_error_that_is_read_late(void) {
    show("", "1.0");
    eglMakeCurrent(display, EGL_NO_SURFACE, EGL_NO_SURFACE, (EGLContext)&display);
    probe();
    printf("EGL error %#x\n", eglGetError());
    printf("EGL error %#x\n", eglGetError());
}

static void dropped_uniform(void) {
    GLuint program = show("uniform float kept, unused;\n"
                          "float lost() { float twice = 2.0 * unused; return 1.0; }", "kept * lost()");
    glUniform1f(glGetUniformLocation(program, "kept"), 3);
    probe();
}

static void skipped_fixed_function(void) { glRectf(0, 0, 1, 1); }

static void skipped_after_a_failed_compile(void) {
    GLuint program = glCreateProgram();
    glAttachShader(program, new_shader(GL_VERTEX_SHADER, "not GLSL"));
    glLinkProgram(program);
    glUseProgram(program);
    glDrawArrays(GL_POINTS, 0, 1);
}

const Case program_cases[] = {
    CASE(failed_relink, DESKTOP),
    CASE(uniforms_between_draws, ALL),
    CASE(depth_range, ALL),
    CASE(separable_programs_with_the_same_names, GL41 | GL45),
    CASE(subroutines_of_one_name_in_two_stages, GL41 | GL45),
    CASE(built_in_whose_name_is_pasted, GL33 | GL41 | GL45),
    CASE(egl_error_that_is_read_late, ALL),
    CASE(dropped_uniform, ALL),
    CASE(skipped_fixed_function, GL45),
    CASE(skipped_after_a_failed_compile, GL45),
    {0},
};
