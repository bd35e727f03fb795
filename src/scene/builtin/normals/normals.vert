#version 330 core
in vec3 position;
in vec3 normal;
out vec3 outward;

void main() {
    outward = normal;
    gl_Position = vec4(position, 1.0);
}
