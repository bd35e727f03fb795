// Small GL programs, each of which does one thing that a capture could get wrong.
#define GL_GLEXT_PROTOTYPES
#include <EGL/egl.h>
#include <EGL/eglext.h>
#include <GL/gl.h>
#include <GL/glext.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

// The contexts that a case runs on. Those of desktop GL have the compatibility profile.
enum {
    GL21 = 1, GL33 = 2, GL41 = 4, GL45 = 8, ES30 = 16, ES32 = 32,
    DESKTOP = GL21 | GL33 | GL41 | GL45,
    ES = ES30 | ES32,
    ALL = DESKTOP | ES,
    MODERN = ALL & ~GL21,
};

typedef struct {
    const char *name;
    int contexts;
    void (*run)(void);
} Case;
#define CASE(name, contexts) {#name, contexts, name}

// Each list ends with an empty case.
extern const Case buffer_cases[], texture_cases[], program_cases[], picture_cases[];

// Large enough that a picture takes the path that those of real programs take.
enum { SIDE = 128 };
extern int context_kind;
extern EGLDisplay display;

#define FLOATS(...) ((const float[]){__VA_ARGS__})
#define BYTES(...) ((const GLubyte[]){__VA_ARGS__})
#define LOOK_UP(type, name) ((type)eglGetProcAddress(#name))

// Makes a context current that shares its objects with `other`.
EGLContext new_context(EGLContext other);
GLuint new_buffer(GLenum target, size_t size, const void *data);
// Its filters are GL_NEAREST.
GLuint new_texture(GLenum target);
// The source gets the context's #version, and may say `in`, `out` and `texture` in any of them.
GLuint new_shader(GLenum stage, const char *source);
// Uses a program whose output `seen` is `expression`. The input `a` has location 0.
GLuint show(const char *declarations, const char *expression);
// Prints what transform feedback takes from the draw between them, a line for each vertex.
void begin_probe(void);
void end_probe(int vertices);
// The same for one point.
void probe(void);
// Prints the colours of the middle and of a corner, and swaps.
void present(void);
