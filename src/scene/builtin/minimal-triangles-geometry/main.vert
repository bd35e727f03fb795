#version 330 core
out float size;

void main() {
    vec2 centre = (vec2(gl_VertexID % 10, gl_VertexID / 10) - 4.5) * 0.19;
    size = 0.09 - 0.05 * length(centre);
    gl_Position = vec4(centre, 0.0, 1.0);
}
