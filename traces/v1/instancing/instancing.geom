#version 400
layout(triangles, invocations = 2) in;
layout(points, max_vertices = 4) out;
in float shade[];
layout(stream = 0) out vec4 plain;
layout(stream = 1) out vec4 mixed;

void main() {
    for (int corner = 0; corner <= gl_InvocationID; corner++) {
        plain = vec4(shade[corner]);
        gl_Position = gl_in[corner].gl_Position;
        EmitStreamVertex(0);
    }
    mixed = vec4(gl_PrimitiveIDIn, gl_InvocationID, 0.0, 1.0);
    EmitStreamVertex(1);
}
