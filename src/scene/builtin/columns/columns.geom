#version 330 core
// Raises each point into a capped hexagonal column.
layout(points) in;
layout(triangle_strip, max_vertices = 20) out;

const int CAP_ORDER[6] = int[6](0, 5, 1, 4, 2, 3);

uniform mat4 viewProjection;
uniform float radius;

in float level[];
out vec4 color;

vec3 rim(int corner) {
    float angle = radians(60.0 * float(corner) + 30.0);
    return vec3(cos(angle), 0.0, sin(angle));
}

void emit(vec3 position, vec3 tint) {
    color = vec4(tint, 1.0);
    gl_Position = viewProjection * vec4(position, 1.0);
    EmitVertex();
}

void main() {
    vec3 top = gl_in[0].gl_Position.xyz;
    vec3 base = vec3(top.x, 0.0, top.z);
    vec3 tint = mix(vec3(0.13, 0.3, 0.62), vec3(0.45, 0.95, 0.85), level[0]);
    for (int corner = 0; corner <= 6; ++corner) {
        vec3 outward = rim(corner);
        float shade = 0.55 + 0.25 * outward.x;
        emit(base + radius * outward, 0.3 * shade * tint);
        emit(top + radius * outward, shade * tint);
    }
    EndPrimitive();
    for (int i = 0; i < 6; ++i)
        emit(top + radius * rim(CAP_ORDER[i]), tint);
    EndPrimitive();
}
