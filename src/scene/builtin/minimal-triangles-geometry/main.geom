#version 330 core
// A square at each point.
layout(points) in;
layout(triangle_strip, max_vertices = 4) out;

in float size[];
out vec4 color;

void main() {
    for (int i = 0; i < 4; ++i) {
        vec2 corner = gl_in[0].gl_Position.xy + (vec2(i & 1, i >> 1) * 2.0 - 1.0) * size[0];
        color = vec4(0.55 + 0.45 * corner, 0.9, 1.0);
        gl_Position = vec4(corner, 0.0, 1.0);
        EmitVertex();
    }
    EndPrimitive();
}
