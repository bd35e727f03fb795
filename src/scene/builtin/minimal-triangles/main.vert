#version 330 core
in vec2 position;
in vec3 tint;
out vec4 color;

void main() {
    color = vec4(tint, 1.0);
    gl_Position = vec4(position, 0.0, 1.0);
}
