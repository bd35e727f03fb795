#version 400
layout(lines) in;
layout(line_strip, max_vertices = 2) out;

in float height[];
out vec4 color;

void main() {
    for (int i = 0; i < 3; ++i) {
        switch (i) {
        case 0:
            color = vec4(height[0], 0.5, 1.0, 1.0);
            break;
        default:
            color = vec4(1.0);
        }
        gl_Position = gl_in[i & 1].gl_Position;
        EmitVertex();
    }
    EndPrimitive();
}
