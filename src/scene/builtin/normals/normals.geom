#version 330 core
// A line from the middle of each triangle, along its normal.
layout(triangles) in;
layout(line_strip, max_vertices = 2) out;

uniform mat4 modelViewProjection;
uniform float reach;

in vec3 outward[];
out vec3 color;

void main() {
    vec3 middle = (gl_in[0].gl_Position.xyz + gl_in[1].gl_Position.xyz + gl_in[2].gl_Position.xyz) / 3.0;
    vec3 normal = normalize(outward[0] + outward[1] + outward[2]);
    color = vec3(0.2, 0.28, 0.5);
    gl_Position = modelViewProjection * vec4(middle, 1.0);
    EmitVertex();
    color = 0.65 + 0.35 * normal;
    gl_Position = modelViewProjection * vec4(middle + reach * normal, 1.0);
    EmitVertex();
    EndPrimitive();
}
