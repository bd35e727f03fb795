#version 330 core
out vec4 color;

void main() {
    float radius = sqrt(float(gl_VertexID) / 600.0);
    float angle = 2.3999632 * float(gl_VertexID);
    color = vec4(1.0, 0.9 - 0.6 * radius, 0.2 + 0.4 * radius, 1.0);
    gl_Position = vec4(0.9 * radius * vec2(cos(angle), sin(angle)), 0.0, 1.0);
}
