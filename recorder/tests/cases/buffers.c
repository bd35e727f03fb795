// Ways to feed a vertex input, and to change a buffer.
#include <pthread.h>
#include <stdatomic.h>

#include "cases.h"

static GLuint feed(const float *values, size_t count) {
    GLuint buffer = new_buffer(GL_ARRAY_BUFFER, count * sizeof *values, values);
    glVertexAttribPointer(0, 4, GL_FLOAT, GL_FALSE, 0, NULL);
    glEnableVertexAttribArray(0);
    return buffer;
}

static GLuint show_buffer(void) {
    show("in vec4 a;", "a");
    GLuint buffer = feed(FLOATS(1, 2, 3, 4), 4);
    probe();
    return buffer;
}

static void offsets_and_strides(void) {
    GLuint program = show("in vec4 a; in vec2 b;", "a.xy, b");
    GLint b = glGetAttribLocation(program, "b");
    feed(FLOATS(1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12), 12);
    glVertexAttribPointer(b, 2, GL_FLOAT, GL_FALSE, 20, (void *)12);
    glEnableVertexAttribArray(b);
    begin_probe();
    glDrawArrays(GL_POINTS, 0, 2);
    end_probe(2);
}

static void writes_and_maps(void) {
    show_buffer();
    glBufferSubData(GL_ARRAY_BUFFER, 4, 4, FLOATS(20));
    probe();
    *(float *)glMapBufferRange(GL_ARRAY_BUFFER, 8, 4, GL_MAP_WRITE_BIT) = 30;
    glUnmapBuffer(GL_ARRAY_BUFFER);
    probe();
}

static void constant_in_attribute_zero(void) {
    show("in vec4 a;", "a");
    glVertexAttrib4f(0, 5, 6, 7, 8);
    probe();
}

static void stale_array_named_in_a_comment(void) {
    show("in vec4 a; // gl_Color", "a");
    glColorPointer(4, GL_FLOAT, 0, (void *)64);
    glEnableClientState(GL_COLOR_ARRAY);
    feed(FLOATS(1, 2, 3, 4), 4);
    probe();
}

// A vertex array that is not bound keeps a deleted buffer, whose name may then mean another.
static void deleted_buffer_whose_name_is_reused(void) {
    GLuint array;
    glGenVertexArrays(1, &array);
    glBindVertexArray(array);
    GLuint buffer = show_buffer();
    glBindVertexArray(0);
    glDeleteBuffers(1, &buffer);
    glBindBuffer(GL_ARRAY_BUFFER, buffer);
    glBufferData(GL_ARRAY_BUFFER, 16, FLOATS(9, 9, 9, 9), GL_STATIC_DRAW);
    glBindVertexArray(array);
    probe();
}

static void bound_buffer_that_another_context_deleted(void) {
    EGLContext own = eglGetCurrentContext();
    EGLSurface surface = eglGetCurrentSurface(EGL_DRAW);
    GLuint bound = new_buffer(GL_COPY_READ_BUFFER, 16, FLOATS(7, 7, 7, 7));
    new_context(own);
    glDeleteBuffers(1, &bound);
    eglMakeCurrent(display, surface, surface, own);
    show_buffer();
    glCopyBufferSubData(GL_COPY_READ_BUFFER, GL_ARRAY_BUFFER, 0, 0, 16);
    probe();
}

static void written_through_an_image(void) {
    GLuint buffer = show_buffer(), texture, compute = glCreateProgram();
    GLint drawing;
    glGetIntegerv(GL_CURRENT_PROGRAM, &drawing);
    glCreateTextures(GL_TEXTURE_BUFFER, 1, &texture);
    glTextureBuffer(texture, GL_RGBA32F, buffer);
    glBindImageTexture(0, texture, 0, GL_FALSE, 0, GL_WRITE_ONLY, GL_RGBA32F);
    glAttachShader(compute, new_shader(GL_COMPUTE_SHADER,
        "layout(local_size_x = 1) in; layout(rgba32f) uniform imageBuffer target;"
        "void main() { imageStore(target, 0, vec4(8.0)); }"));
    glLinkProgram(compute);
    glUseProgram(compute);
    glDispatchCompute(1, 1, 1);
    glMemoryBarrier(GL_ALL_BARRIER_BITS);
    glUseProgram(drawing);
    probe();
}

static void written_by_a_query(void) {
    GLuint query;
    show("in vec4 a;", "floatBitsToUint(a)");
    GLuint buffer = feed(FLOATS(0, 0, 0, 0), 4);
    glGenQueries(1, &query);
    glBeginQuery(GL_PRIMITIVES_GENERATED, query);
    probe();
    glEndQuery(GL_PRIMITIVES_GENERATED);
    glGetQueryBufferObjectuiv(query, buffer, GL_QUERY_RESULT, 4);
    probe();
}

static void pinned_memory(void) {
    float *memory = aligned_alloc(4096, 4096);
    memset(memory, 0, 4096);
    show("in vec4 a;", "a");
    glBindBuffer(GL_ARRAY_BUFFER, new_buffer(GL_EXTERNAL_VIRTUAL_MEMORY_BUFFER_AMD, 4096, memory));
    glVertexAttribPointer(0, 4, GL_FLOAT, GL_FALSE, 0, NULL);
    glEnableVertexAttribArray(0);
    probe();
    memory[1] = 5;
    probe();
}

static void array_of_arrays(void) {
    show("layout(location = 0) in float a[2][2];", "a[0][0], a[0][1], a[1][0], a[1][1]");
    new_buffer(GL_ARRAY_BUFFER, 16, FLOATS(1, 2, 3, 4));
    for (size_t location = 0; location < 4; location++) {
        glVertexAttribPointer(location, 1, GL_FLOAT, GL_FALSE, 0, (void *)(4 * location));
        glEnableVertexAttribArray(location);
    }
    probe();
}

static void immediate_mode(void) {
    show("", "gl_Vertex.xy, gl_Color.rg");
    begin_probe();
    glBegin(GL_POINTS);
    glColor3ub(255, 51, 0);
    glVertex2f(1, 2);
    glVertex2i(3, 4);
    glColor3f(0.25, 0.5, 0);
    glVertex2d(5, 6);
    glEnd();
    end_probe(3);
}

static void skipped_while_a_list_is_compiled(void) {
    show_buffer();
    begin_probe();
    glNewList(1, GL_COMPILE_AND_EXECUTE);
    glDrawArrays(GL_POINTS, 0, 1);
    glEndList();
    end_probe(1);
}

static void restart_that_is_popped(void) {
    show_buffer();
    glPushClientAttrib(GL_CLIENT_VERTEX_ARRAY_BIT);
    glEnable(GL_PRIMITIVE_RESTART);
    glPrimitiveRestartIndex(0);
    probe();
    glPopClientAttrib();
    begin_probe();
    glDrawElements(GL_POINTS, 1, GL_UNSIGNED_BYTE, BYTES(0));
    end_probe(1);
}

static void drawn_from_feedback(void) {
    GLuint object;
    show("in vec4 a;", "a * 2.0");
    feed(FLOATS(1, 2, 3, 4, 5, 6, 7, 8), 8);
    glGenTransformFeedbacks(1, &object);
    glBindTransformFeedback(GL_TRANSFORM_FEEDBACK, object);
    GLuint between = new_buffer(GL_ARRAY_BUFFER, 64, NULL);
    glBindBufferBase(GL_TRANSFORM_FEEDBACK_BUFFER, 0, between);
    glBeginTransformFeedback(GL_POINTS);
    glDrawArrays(GL_POINTS, 0, 2);
    end_probe(2);
    glBindTransformFeedback(GL_TRANSFORM_FEEDBACK, 0);
    glVertexAttribPointer(0, 4, GL_FLOAT, GL_FALSE, 0, NULL);
    begin_probe();
    glDrawTransformFeedback(GL_POINTS, object);
    end_probe(2);
}

static void overwritten_by_its_own_draw(void) {
    show("layout(std430, binding = 0) buffer Store { vec4 kept; };", "kept");
    GLint program;
    glGetIntegerv(GL_CURRENT_PROGRAM, &program);
    glAttachShader(program, new_shader(GL_FRAGMENT_SHADER,
        "layout(std430, binding = 0) buffer Store { vec4 kept; }; void main() { kept += 1.0; }"));
    glLinkProgram(program);
    glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0, new_buffer(GL_ARRAY_BUFFER, 16, FLOATS(1, 2, 3, 4)));
    probe();
    glMemoryBarrier(GL_ALL_BARRIER_BITS);
    probe();
}

static atomic_int is_done;
static GLuint contested;

static void *upload(void *other) {
    size_t refused = 0;
    new_context(other);
    glBindBuffer(GL_ARRAY_BUFFER, contested);
    while (!is_done) {
        glBufferSubData(GL_ARRAY_BUFFER, 0, 16, FLOATS(1, 2, 3, 4));
        refused += glGetError() != GL_NO_ERROR;
    }
    return (void *)refused;
}

// GLES reads a buffer only by mapping it, and a mapped buffer takes no upload.
static void uploads_from_another_thread(void) {
    pthread_t thread;
    void *refused;
    contested = show_buffer();
    pthread_create(&thread, NULL, upload, eglGetCurrentContext());
    for (int round = 0; round < 200; round++) probe();
    is_done = 1;
    pthread_join(thread, &refused);
    printf("refused %zu\n", (size_t)refused);
}

const Case buffer_cases[] = {
    CASE(offsets_and_strides, ALL),
    CASE(writes_and_maps, ALL),
    CASE(constant_in_attribute_zero, ALL),
    CASE(stale_array_named_in_a_comment, DESKTOP),
    CASE(deleted_buffer_whose_name_is_reused, MODERN),
    CASE(bound_buffer_that_another_context_deleted, MODERN),
    CASE(written_through_an_image, GL45),
    CASE(written_by_a_query, GL45),
    CASE(pinned_memory, GL45),
    CASE(array_of_arrays, GL45),
    CASE(immediate_mode, DESKTOP),
    CASE(skipped_while_a_list_is_compiled, DESKTOP),
    CASE(restart_that_is_popped, GL33 | GL41 | GL45),
    CASE(drawn_from_feedback, GL41 | GL45),
    CASE(overwritten_by_its_own_draw, GL45),
    CASE(uploads_from_another_thread, ES),
    {0},
};
