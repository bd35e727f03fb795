#version 330 core
in vec4 color;
in vec2 ground;
out vec4 pixel;

void main() {
    pixel = vec4(color.rgb, color.a * (1.0 - smoothstep(3.0, 10.0, length(ground))));
}
