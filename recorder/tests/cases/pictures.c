// Frames whose picture rests on more than their draws.
#include "cases.h"

static void use(const char *declarations, const char *color) {
    char source[500];
    snprintf(source, sizeof source, "%s\n%s void main() { %s = %s; }", declarations,
             context_kind & ES ? "out vec4 color;" : "", context_kind & ES ? "color" : "gl_FragColor", color);
    GLuint program = glCreateProgram();
    glAttachShader(program, new_shader(GL_VERTEX_SHADER, "in vec4 a; void main() { gl_Position = a; }"));
    glAttachShader(program, new_shader(GL_FRAGMENT_SHADER, source));
    glBindAttribLocation(program, 0, "a");
    glLinkProgram(program);
    glUseProgram(program);
    new_buffer(GL_ARRAY_BUFFER, 24, FLOATS(-1, -1, 3, -1, -1, 3));
    glVertexAttribPointer(0, 2, GL_FLOAT, GL_FALSE, 0, NULL);
    glEnableVertexAttribArray(0);
}

static void fill(const char *color) {
    use("", color);
    glDrawArrays(GL_TRIANGLES, 0, 3);
}

static void clear(void) {
    glClearColor(0, 0, 1, 1);
    glClear(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT | GL_STENCIL_BUFFER_BIT);
}

static void draw_off_screen(GLenum format, int samples) {
    GLuint framebuffer, storage;
    glGenFramebuffers(1, &framebuffer);
    glGenRenderbuffers(1, &storage);
    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
    glBindRenderbuffer(GL_RENDERBUFFER, storage);
    glRenderbufferStorageMultisample(GL_RENDERBUFFER, samples, format, SIDE, SIDE);
    glFramebufferRenderbuffer(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_RENDERBUFFER, storage);
}

static void present_by_blit(void) {
    glBindFramebuffer(GL_DRAW_FRAMEBUFFER, 0);
    glBlitFramebuffer(0, 0, SIDE, SIDE, 0, 0, SIDE, SIDE, GL_COLOR_BUFFER_BIT, GL_NEAREST);
    glBindFramebuffer(GL_FRAMEBUFFER, 0);
    present();
}

static void inset_in_a_blitted_target(void) {
    draw_off_screen(GL_RGBA8, 0);
    clear();
    glViewport(0, 0, 4, 4);
    fill("vec4(1.0, 0.0, 0.0, 1.0)");
    present_by_blit();
}

static void resolved_samples(void) {
    draw_off_screen(GL_RGBA8, 4);
    clear();
    glViewport(SIDE / 4, SIDE / 4, SIDE / 2, SIDE / 2);
    fill("vec4(0.0, 1.0, 0.0, 1.0)");
    present_by_blit();
}

static void encoded_as_srgb(void) {
    draw_off_screen(GL_SRGB8_ALPHA8, 0);
    glEnable(GL_FRAMEBUFFER_SRGB);
    fill("vec4(0.25, 0.5, 0.75, 1.0)");
    glDisable(GL_FRAMEBUFFER_SRGB);
    present_by_blit();
}

static void stencil_test(void) {
    clear();
    glEnable(GL_STENCIL_TEST);
    glStencilOp(GL_KEEP, GL_KEEP, GL_INCR);
    glViewport(SIDE / 4, SIDE / 4, SIDE / 2, SIDE / 2);
    fill("vec4(0.0, 1.0, 0.0, 1.0)");
    glStencilFunc(GL_EQUAL, 0, 255);
    glViewport(0, 0, SIDE, SIDE);
    fill("vec4(1.0)");
    present();
}

static void alpha_test(void) {
    clear();
    glEnable(GL_ALPHA_TEST);
    glAlphaFunc(GL_GREATER, 0.5);
    fill("vec4(1.0, 1.0, 0.0, gl_FragCoord.x / 8.0)");
    present();
}

static void origin_at_the_top(void) {
    clear();
    glClipControl(GL_UPPER_LEFT, GL_ZERO_TO_ONE);
    use("", "vec4(1.0)");
    glBufferSubData(GL_ARRAY_BUFFER, 0, 24, FLOATS(-1, 0.5, 3, 0.5, -1, 3));
    glDrawArrays(GL_TRIANGLES, 0, 3);
    present();
}

static void blended_over_an_earlier_frame(void) {
    clear();
    eglSwapBuffers(display, eglGetCurrentSurface(EGL_DRAW));
    glEnable(GL_BLEND);
    glBlendFunc(GL_ONE, GL_ONE);
    fill("vec4(0.2, 0.0, 0.0, 0.0)");
    present();
}

static void immutable_texture_in_the_picture(void) {
    new_texture(GL_TEXTURE_2D);
    glTexStorage2D(GL_TEXTURE_2D, 1, GL_RGBA8, 2, 1);
    glTexSubImage2D(GL_TEXTURE_2D, 0, 0, 0, 2, 1, GL_RGBA, GL_UNSIGNED_BYTE, BYTES(255, 0, 0, 255, 0, 0, 0, 0));
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_NEAREST_MIPMAP_NEAREST);
    use("uniform sampler2D t;", "texture(t, vec2(0.25))");
    glDrawArrays(GL_TRIANGLES, 0, 3);
    present();
}

static void samples_read_by_a_fragment_shader(void) {
    GLuint texture, framebuffer;
    glCreateTextures(GL_TEXTURE_2D_MULTISAMPLE, 1, &texture);
    glTextureStorage2DMultisample(texture, 4, GL_RGBA8, SIDE, SIDE, GL_TRUE);
    glCreateFramebuffers(1, &framebuffer);
    glNamedFramebufferTexture(framebuffer, GL_COLOR_ATTACHMENT0, texture, 0);
    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
    fill("vec4(0.0, 1.0, 1.0, 1.0)");
    glBindFramebuffer(GL_FRAMEBUFFER, 0);
    glBindTextureUnit(0, texture);
    use("uniform sampler2DMS t;", "texelFetch(t, ivec2(1), 2)");
    glDrawArrays(GL_TRIANGLES, 0, 3);
    present();
}

const Case picture_cases[] = {
    CASE(inset_in_a_blitted_target, MODERN),
    CASE(resolved_samples, MODERN),
    CASE(encoded_as_srgb, GL33 | GL41 | GL45),
    CASE(stencil_test, ALL),
    CASE(alpha_test, DESKTOP),
    CASE(origin_at_the_top, GL45),
    CASE(blended_over_an_earlier_frame, ALL),
    CASE(immutable_texture_in_the_picture, GL45 | ES),
    CASE(samples_read_by_a_fragment_shader, GL45),
    {0},
};
