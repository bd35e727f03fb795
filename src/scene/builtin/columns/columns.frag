#version 330 core
in vec4 color;
out vec4 pixel;

void main() {
    pixel = vec4(pow(color.rgb, vec3(0.85)), 1.0);
}
