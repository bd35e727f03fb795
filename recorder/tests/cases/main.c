// `cases CONTEXT` lists the cases of a context, and `cases CONTEXT CASE` runs one.
#include "cases.h"

static const struct { const char *name, *header; } CONTEXTS[] = {
    {"2.1", "#version 120\n#define in attribute\n#define out varying\n#define texture texture2D\n"},
    {"3.3", "#version 330 compatibility\n"},
    {"4.1", "#version 410 compatibility\n"},
    {"4.5", "#version 450 compatibility\n"},
    {"es3.0", "#version 300 es\nprecision highp float;\nprecision highp sampler2D;\n"},
    {"es3.2", "#version 320 es\nprecision highp float;\nprecision highp sampler2D;\n"},
};

int context_kind;
EGLDisplay display;
static const char *header;
static EGLSurface surface;
static GLuint feedback;

static void require(int condition, const char *what) {
    if (!condition) {
        fprintf(stderr, "failed: %s\n", what);
        exit(1);
    }
}

static void tell(GLenum source, GLenum type, GLuint id, GLenum severity, GLsizei length,
                 const char *message, const void *data) {
    if (type == GL_DEBUG_TYPE_ERROR) printf("debug: %s\n", message);
}

EGLContext new_context(EGLContext other) {
    EGLint kind = context_kind & ES ? EGL_OPENGL_ES3_BIT : EGL_OPENGL_BIT, count;
    EGLint wanted[] = {EGL_SURFACE_TYPE, EGL_PBUFFER_BIT, EGL_RENDERABLE_TYPE, kind, EGL_ALPHA_SIZE, 8,
                       EGL_DEPTH_SIZE, 24, EGL_STENCIL_SIZE, 8, EGL_NONE};
    EGLint size[] = {EGL_WIDTH, SIDE, EGL_HEIGHT, SIDE, EGL_NONE};
    EGLint version[] = {EGL_CONTEXT_MAJOR_VERSION, context_kind & ES ? 3 : 2, EGL_NONE};
    EGLConfig config;
    eglBindAPI(context_kind & ES ? EGL_OPENGL_ES_API : EGL_OPENGL_API);
    require(eglChooseConfig(display, wanted, &config, 1, &count) && count, "a configuration");
    EGLContext context = eglCreateContext(display, config, other, version);
    EGLSurface own = eglCreatePbufferSurface(display, config, size);
    require(eglMakeCurrent(display, own, own, context), "a context");
    if (!surface) surface = own;
    if (context_kind & (GL45 | ES32)) {
        glEnable(GL_DEBUG_OUTPUT);
        glEnable(GL_DEBUG_OUTPUT_SYNCHRONOUS);
        glDebugMessageCallback(tell, NULL);
    }
    return context;
}

GLuint new_buffer(GLenum target, size_t size, const void *data) {
    GLuint name;
    glGenBuffers(1, &name);
    glBindBuffer(target, name);
    glBufferData(target, size, data, GL_DYNAMIC_DRAW);
    return name;
}

GLuint new_texture(GLenum target) {
    GLuint name;
    glGenTextures(1, &name);
    glBindTexture(target, name);
    glTexParameteri(target, GL_TEXTURE_MIN_FILTER, GL_NEAREST);
    glTexParameteri(target, GL_TEXTURE_MAG_FILTER, GL_NEAREST);
    return name;
}

GLuint new_shader(GLenum stage, const char *source) {
    GLuint name = glCreateShader(stage);
    glShaderSource(name, 2, (const char *[]){header, source}, NULL);
    glCompileShader(name);
    return name;
}

GLuint show(const char *declarations, const char *expression) {
    char source[2000];
    snprintf(source, sizeof source,
             "%s\nout vec4 seen;\nvoid main() {\n    seen = vec4(%s);\n"
             "    gl_Position = vec4(0.0, 0.0, 0.0, 1.0);\n}\n", declarations, expression);
    GLuint program = glCreateProgram();
    GLint is_linked;
    glAttachShader(program, new_shader(GL_VERTEX_SHADER, source));
    if (context_kind & ES) glAttachShader(program, new_shader(GL_FRAGMENT_SHADER, "void main() {}"));
    glBindAttribLocation(program, 0, "a");
    glTransformFeedbackVaryings(program, 1, (const char *[]){"seen"}, GL_INTERLEAVED_ATTRIBS);
    glLinkProgram(program);
    glGetProgramiv(program, GL_LINK_STATUS, &is_linked);
    require(is_linked, source);
    glUseProgram(program);
    return program;
}

void begin_probe(void) {
    // llvmpipe lets a vertex shader read a texture that it is still drawing into.
    glFinish();
    glBindBufferBase(GL_TRANSFORM_FEEDBACK_BUFFER, 0, feedback);
    glBeginTransformFeedback(GL_POINTS);
}

void end_probe(int vertices) {
    glEndTransformFeedback();
    const float *seen = glMapBufferRange(GL_TRANSFORM_FEEDBACK_BUFFER, 0, 16 * vertices, GL_MAP_READ_BIT);
    require(seen != NULL, "the feedback");
    for (int at = 0; at < vertices; at++, seen += 4)
        printf("seen %.9g %.9g %.9g %.9g\n", seen[0], seen[1], seen[2], seen[3]);
    glUnmapBuffer(GL_TRANSFORM_FEEDBACK_BUFFER);
    require(glGetError() == GL_NO_ERROR, "no GL error");
}

void probe(void) {
    begin_probe();
    glDrawArrays(GL_POINTS, 0, 1);
    end_probe(1);
}

void present(void) {
    GLubyte pixel[4];
    for (int at = SIDE / 2; at >= 0; at -= SIDE / 2) {
        glReadPixels(at, at, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, pixel);
        printf("pixel %d %d %d %d\n", at, pixel[0], pixel[1], pixel[2]);
    }
    require(glGetError() == GL_NO_ERROR, "no GL error");
    eglSwapBuffers(display, surface);
}

int main(int count, char **arguments) {
    for (size_t at = 0; count > 1 && at < sizeof CONTEXTS / sizeof *CONTEXTS; at++) {
        if (strcmp(CONTEXTS[at].name, arguments[1])) continue;
        context_kind = 1 << at;
        header = CONTEXTS[at].header;
    }
    require(context_kind, "the name of a context");
    const Case *lists[] = {buffer_cases, texture_cases, program_cases, picture_cases};
    for (int list = 0; list < 4; list++) {
        for (const Case *own = lists[list]; own->name; own++) {
            if (!(own->contexts & context_kind)) continue;
            if (count == 2) puts(own->name);
            if (count == 2 || strcmp(own->name, arguments[2])) continue;
            display = eglGetPlatformDisplay(EGL_PLATFORM_SURFACELESS_MESA, NULL, NULL);
            require(eglInitialize(display, NULL, NULL), "EGL");
            new_context(EGL_NO_CONTEXT);
            feedback = new_buffer(GL_TRANSFORM_FEEDBACK_BUFFER, 1024, NULL);
            own->run();
            return 0;
        }
    }
    return count != 2;
}
