#version 330 core
out vec3 tint;

void main() {
    float angle = 6.2831853 * float(gl_VertexID) / 24.0;
    tint = 0.6 + 0.4 * cos(angle + vec3(0.0, 2.1, 4.2));
    gl_Position = vec4(0.5 * cos(angle), 0.5 * sin(angle), 0.0, 1.0);
}
