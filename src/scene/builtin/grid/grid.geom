#version 330 core
// Turns each point into a line along x and one along z. The middle point makes the axes.
layout(points) in;
layout(line_strip, max_vertices = 6) out;

uniform mat4 viewProjection;
uniform float spacing;

flat in int index[];
out vec4 color;
out vec2 ground;

void line(vec3 from, vec3 to, vec4 tint) {
    for (int end = 0; end < 2; ++end) {
        vec3 position = end == 0 ? from : to;
        color = tint;
        ground = position.xz;
        gl_Position = viewProjection * vec4(position, 1.0);
        EmitVertex();
    }
    EndPrimitive();
}

void main() {
    float offset = gl_in[0].gl_Position.x * spacing;
    float extent = gl_in[0].gl_Position.z * spacing;
    bool isAxis = index[0] == 0;
    vec4 plain = vec4(0.5, 0.68, 0.95, abs(index[0]) % 4 == 0 ? 0.75 : 0.2);
    line(vec3(-extent, 0.0, offset), vec3(extent, 0.0, offset), isAxis ? vec4(1.0, 0.35, 0.35, 1.0) : plain);
    line(vec3(offset, 0.0, -extent), vec3(offset, 0.0, extent), isAxis ? vec4(0.3, 0.55, 1.0, 1.0) : plain);
    if (isAxis)
        line(vec3(0.0), vec3(0.0, 3.0, 0.0), vec4(0.4, 0.95, 0.5, 1.0));
}
