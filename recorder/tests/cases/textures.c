// Ways to store, change and sample a texture.
#include "cases.h"

static void show_texture(void) { show("uniform sampler2D t;", "texture(t, vec2(0.5))"); }

static GLuint one_texel(GLenum internal, GLenum format, GLenum type, const void *texel) {
    GLuint texture = new_texture(GL_TEXTURE_2D);
    glTexImage2D(GL_TEXTURE_2D, 0, internal, 1, 1, 0, format, type, texel);
    return texture;
}

static GLuint grey(GLubyte value) {
    return one_texel(GL_RGBA8, GL_RGBA, GL_UNSIGNED_BYTE, BYTES(value, value, value, value));
}

static void draw_into(GLuint texture) {
    GLuint framebuffer;
    glGenFramebuffers(1, &framebuffer);
    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
    glFramebufferTexture2D(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_TEXTURE_2D, texture, 0);
}

static void cube_with_unequal_faces(void) {
    static const GLubyte texels[64 * 64 * 4] = {1};
    show("uniform samplerCube t;", context_kind & GL21 ? "textureCube(t, vec3(1.0))" : "texture(t, vec3(1.0))");
    new_texture(GL_TEXTURE_CUBE_MAP);
    for (int face = 0; face < 6; face++) {
        int side = face ? 64 : 1;
        glTexImage2D(GL_TEXTURE_CUBE_MAP_POSITIVE_X + face, 0, GL_RGBA8, side, side, 0, GL_RGBA,
                     GL_UNSIGNED_BYTE, texels);
    }
    probe();
}

static void immutable_with_few_levels(void) {
    show_texture();
    new_texture(GL_TEXTURE_2D);
    glTexStorage2D(GL_TEXTURE_2D, 2, GL_RGBA8, 4, 1);
    glTexSubImage2D(GL_TEXTURE_2D, 0, 2, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, BYTES(10, 20, 30, 40));
    glTexSubImage2D(GL_TEXTURE_2D, 1, 1, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, BYTES(50, 60, 70, 80));
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_NEAREST_MIPMAP_NEAREST);
    probe();
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_BASE_LEVEL, 7);
    probe();
}

static void base_level_in_another_format(void) {
    show_texture();
    grey(10);
    glTexImage2D(GL_TEXTURE_2D, 1, GL_RGBA16F, 1, 1, 0, GL_RGBA, GL_FLOAT, FLOATS(-2, 3, 4.5, 0.25));
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_BASE_LEVEL, 1);
    probe();
}

static void every_precision(void) {
    show_texture();
    one_texel(GL_RGB10_A2, GL_RGBA, GL_UNSIGNED_INT_2_10_10_10_REV, (GLuint[]){0x9ABCDEF1});
    probe();
    one_texel(GL_RGBA32F, GL_RGBA, GL_FLOAT, FLOATS(1e-20, -3.14159274, 1e20, 7));
    probe();
    one_texel(GL_RGB9_E5, GL_RGB, GL_FLOAT, FLOATS(100, 3, 0.5));
    probe();
    one_texel(GL_RGBA8_SNORM, GL_RGBA, GL_BYTE, BYTES(200, 100, 127, 129));
    probe();
    one_texel(GL_DEPTH_COMPONENT24, GL_DEPTH_COMPONENT, GL_UNSIGNED_INT, (GLuint[]){0x12345678});
    probe();
}

static void luminance_and_alpha(void) {
    show_texture();
    const GLenum formats[] = {GL_LUMINANCE, GL_LUMINANCE_ALPHA, GL_ALPHA};
    for (int at = 0; at < 3; at++) {
        one_texel(formats[at], formats[at], GL_UNSIGNED_BYTE, BYTES(51, 102, 0, 0));
        probe();
    }
}

static void border_in_the_textures_format(void) {
    show("uniform sampler2D t;", "texture(t, vec2(5.0))");
    const GLenum formats[] = {GL_RGB8, GL_LUMINANCE8, GL_INTENSITY8, GL_ALPHA8, GL_RGBA16F};
    for (int at = 0; at < 5; at++) {
        one_texel(formats[at], GL_RGBA, GL_UNSIGNED_BYTE, BYTES(1, 2, 3, 4));
        glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_WRAP_S, GL_CLAMP_TO_BORDER);
        glTexParameterfv(GL_TEXTURE_2D, GL_TEXTURE_BORDER_COLOR, FLOATS(0.2, 3, -1, 0.4));
        probe();
    }
}

static void shadow_reference_beyond_one(void) {
    show("uniform highp sampler2DShadow t;", "texture(t, vec3(0.5, 0.5, 1.5))");
    for (int is_float = 0; is_float < 2; is_float++) {
        if (is_float) one_texel(GL_DEPTH_COMPONENT32F, GL_DEPTH_COMPONENT, GL_FLOAT, FLOATS(1));
        else one_texel(GL_DEPTH_COMPONENT16, GL_DEPTH_COMPONENT, GL_UNSIGNED_SHORT, BYTES(255, 255));
        glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_COMPARE_MODE, GL_COMPARE_REF_TO_TEXTURE);
        probe();
    }
}

static void sampler_object_and_swizzle(void) {
    GLuint sampler;
    show("uniform sampler2D t;", "texture(t, vec2(1.25))");
    new_texture(GL_TEXTURE_2D);
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, 2, 1, 0, GL_RGBA, GL_UNSIGNED_BYTE, BYTES(1, 2, 3, 4, 5, 6, 7, 8));
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_SWIZZLE_R, GL_BLUE);
    probe();
    glGenSamplers(1, &sampler);
    glSamplerParameteri(sampler, GL_TEXTURE_MIN_FILTER, GL_NEAREST);
    glSamplerParameteri(sampler, GL_TEXTURE_MAG_FILTER, GL_NEAREST);
    glSamplerParameteri(sampler, GL_TEXTURE_WRAP_S, GL_MIRRORED_REPEAT);
    glBindSampler(0, sampler);
    probe();
}

static void srgb_as_the_driver_decodes_it(void) {
    show_texture();
    one_texel(GL_SRGB8_ALPHA8, GL_RGBA, GL_UNSIGNED_BYTE, BYTES(30, 128, 200, 128));
    probe();
}

static void stencil_of_a_depth_texture(void) {
    show("uniform highp usampler2D t;", "texture(t, vec2(0.5)).r");
    one_texel(GL_DEPTH24_STENCIL8, GL_DEPTH_STENCIL, GL_UNSIGNED_INT_24_8, (GLuint[]){0x4000002A});
    glTexParameteri(GL_TEXTURE_2D, GL_DEPTH_STENCIL_TEXTURE_MODE, GL_STENCIL_INDEX);
    probe();
}

static void cleared_as_a_target(void) {
    show_texture();
    GLuint texture = grey(10);
    probe();
    draw_into(texture);
    glClearColor(0.2, 0.4, 0.6, 0.8);
    glClear(GL_COLOR_BUFFER_BIT);
    glBindFramebuffer(GL_FRAMEBUFFER, 0);
    probe();
}

static void written_through_a_view(void) {
    GLuint view;
    show_texture();
    GLuint texture = new_texture(GL_TEXTURE_2D);
    glTexStorage2D(GL_TEXTURE_2D, 1, GL_RGBA8, 1, 1);
    glGenTextures(1, &view);
    glTextureView(view, GL_TEXTURE_2D, texture, GL_RGBA8, 0, 1, 0, 1);
    for (GLubyte value = 1; value < 3; value++) {
        glClearTexImage(view, 0, GL_RED, GL_UNSIGNED_BYTE, &value);
        probe();
    }
}

static void written_through_an_egl_image(void) {
    show_texture();
    GLuint texture = grey(10);
    EGLImage image = eglCreateImage(display, eglGetCurrentContext(), EGL_GL_TEXTURE_2D,
                                    (EGLClientBuffer)(size_t)texture, NULL);
    probe();
    new_texture(GL_TEXTURE_2D);
    LOOK_UP(void (*)(GLenum, void *), glEGLImageTargetTexture2DOES)(GL_TEXTURE_2D, image);
    glTexSubImage2D(GL_TEXTURE_2D, 0, 0, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, BYTES(5, 6, 7, 8));
    glBindTexture(GL_TEXTURE_2D, texture);
    probe();
}

static void written_under_other_names(void) {
    show_texture();
    GLuint source = grey(200), texture = grey(10);
    probe();
    LOOK_UP(PFNGLTEXSUBIMAGE2DEXTPROC, glTexSubImage2DEXT)(
        GL_TEXTURE_2D, 0, 0, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, BYTES(1, 2, 3, 4));
    probe();
    LOOK_UP(PFNGLCOPYIMAGESUBDATANVPROC, glCopyImageSubDataNV)(
        source, GL_TEXTURE_2D, 0, 0, 0, 0, texture, GL_TEXTURE_2D, 0, 0, 0, 0, 1, 1, 1);
    probe();
    glClearColor(0, 1, 0, 1);
    glClear(GL_COLOR_BUFFER_BIT);
    LOOK_UP(PFNGLCOPYTEXTURESUBIMAGE2DEXTPROC, glCopyTextureSubImage2DEXT)(
        texture, GL_TEXTURE_2D, 0, 0, 0, 0, 0, 1, 1);
    probe();
}

static void mipmaps_that_follow_a_copy(void) {
    show("uniform sampler2D t;", "textureLod(t, vec2(0.5), 1.0)");
    new_texture(GL_TEXTURE_2D);
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_NEAREST_MIPMAP_NEAREST);
    glTexParameteri(GL_TEXTURE_2D, GL_GENERATE_MIPMAP, GL_TRUE);
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, 2, 2, 0, GL_RGBA, GL_UNSIGNED_BYTE, (GLubyte[16]){0});
    probe();
    glClearColor(1, 1, 0, 1);
    glClear(GL_COLOR_BUFFER_BIT);
    glCopyTexSubImage2D(GL_TEXTURE_2D, 0, 0, 0, 0, 0, 2, 2);
    probe();
}

const Case texture_cases[] = {
    CASE(cube_with_unequal_faces, ALL),
    CASE(immutable_with_few_levels, GL45 | ES),
    CASE(base_level_in_another_format, ALL),
    CASE(every_precision, MODERN),
    CASE(luminance_and_alpha, ALL),
    CASE(border_in_the_textures_format, DESKTOP),
    CASE(shadow_reference_beyond_one, MODERN),
    CASE(sampler_object_and_swizzle, MODERN),
    CASE(srgb_as_the_driver_decodes_it, ALL),
    CASE(stencil_of_a_depth_texture, GL45 | ES32),
    CASE(cleared_as_a_target, ALL),
    CASE(written_through_a_view, GL45),
    CASE(written_through_an_egl_image, GL45 | ES32),
    CASE(written_under_other_names, GL45),
    CASE(mipmaps_that_follow_a_copy, GL33 | GL41 | GL45),
    {0},
};
