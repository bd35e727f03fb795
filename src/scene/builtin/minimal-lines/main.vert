#version 330 core
out vec4 color;

void main() {
    float angle = 6.2831853 * float(gl_VertexID) / 400.0;
    color = vec4(0.6 + 0.4 * cos(angle + vec3(0.0, 2.1, 4.2)), 1.0);
    gl_Position = vec4(0.85 * sin(3.0 * angle), 0.85 * sin(4.0 * angle), 0.0, 1.0);
}
