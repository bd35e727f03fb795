#version 330 core
// A trail of points from each one towards the middle.
layout(points) in;
layout(points, max_vertices = 12) out;

in vec3 tint[];
out vec4 color;

void main() {
    for (int i = 0; i < 12; ++i) {
        float share = 1.0 - float(i) / 14.0;
        color = vec4(tint[0] * share, 1.0);
        gl_Position = vec4(gl_in[0].gl_Position.xy * share, 0.0, 1.0);
        EmitVertex();
    }
}
