#version 430
layout(std140, row_major) uniform Frame {
    mat3 turn;
    float gain;
    bool enabled;
    int steps[3];
} frame;
layout(std430) readonly buffer Path {
    double scale;
    vec2 points[];
};
struct Lamp {
    vec3 tint;
    float power;
};
uniform Lamp lamps[2];
subroutine float Shape(float x);
subroutine(Shape) float straight(float x) { return x; }
subroutine(Shape) float bent(float x) { return x * x; }
subroutine uniform Shape shape;
out vec4 plain, mixed;

void main() {
    float along = float(gl_VertexID) / 11.0;
    vec2 point = points[gl_VertexID % points.length()] * float(scale);
    Lamp lamp = lamps[gl_VertexID % 2];
    plain = vec4(lamp.tint * lamp.power, frame.steps[gl_VertexID % 3]);
    mixed = vec4(frame.turn * vec3(point, shape(along)), 1.0);
    gl_Position = vec4(mixed.xy * (frame.enabled ? frame.gain : 1.0), 0.0, 1.0);
}
