#version 330 core
// One point for each pair of grid lines, numbered from the middle.
const int HALF = 40;

flat out int index;

void main() {
    index = gl_VertexID - HALF;
    gl_Position = vec4(float(index), 0.0, float(HALF), 1.0);
}
