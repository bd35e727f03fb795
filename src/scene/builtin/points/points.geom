#version 330 core
// Passes each point through.
layout(points) in;
layout(points, max_vertices = 1) out;

in vec3 tint[];
out vec3 color;

void main() {
    color = tint[0];
    gl_PointSize = gl_in[0].gl_PointSize;
    gl_Position = gl_in[0].gl_Position;
    EmitVertex();
}
