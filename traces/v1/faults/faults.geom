#version 330
layout(lines) in;
layout(line_strip, max_vertices = 2) out;
in vec2 heading[];
out vec4 plain, mixed;

void main() {
    plain = vec4(1.0);
    for (int end = 0; end < 2 + gl_PrimitiveIDIn % 2; end++) {
        mixed = vec4(heading[end % 2], 0.0, 1.0);
        gl_Position = gl_in[end % 2].gl_Position;
        EmitVertex();
    }
}
