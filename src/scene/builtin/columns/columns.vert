#version 330 core
// A hexagonal lattice of points, whose y is the height of a ripple.
const int SIDE = 32;
const float SPACING = 0.24;

uniform float time;

out float level;

void main() {
    int column = gl_VertexID % SIDE;
    int row = gl_VertexID / SIDE;
    vec2 cell = vec2(float(column) + 0.5 * float(row & 1), float(row) * 0.8660254);
    vec2 ground = (cell - vec2(15.75, 13.4)) * SPACING;
    float reach = length(ground);
    level = (0.5 + 0.5 * cos(2.2 * reach - 3.1415927 * time)) * exp(-0.07 * reach * reach);
    gl_Position = vec4(ground.x, 0.12 + 1.5 * level, ground.y, 1.0);
}
