#version 330 core
uniform mat4 modelViewProjection;

in vec3 position;
in vec3 normal;
out vec3 tint;

void main() {
    gl_Position = modelViewProjection * vec4(position, 1.0);
    float nearness = 2.6 / gl_Position.w;
    tint = (0.62 + 0.38 * normal) * nearness;
    gl_PointSize = 6.0 * nearness;
}
