#version 330 core
in vec3 color;
out vec4 pixel;

void main() {
    if (length(gl_PointCoord - 0.5) > 0.5)
        discard;
    pixel = vec4(color, 1.0);
}
