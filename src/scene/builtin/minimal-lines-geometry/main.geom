#version 330 core
// A circle round each point.
layout(points) in;
layout(line_strip, max_vertices = 33) out;

in vec3 tint[];
out vec4 color;

void main() {
    for (int i = 0; i <= 32; ++i) {
        float angle = 6.2831853 * float(i) / 32.0;
        color = vec4(tint[0], 1.0);
        gl_Position = gl_in[0].gl_Position + vec4(0.4 * cos(angle), 0.4 * sin(angle), 0.0, 0.0);
        EmitVertex();
    }
    EndPrimitive();
}
