#version 330 core
// Texture access: a 1024-wide grid lifted by a filtered height map, with a normal from two more lookups.
const int SIDE = 1024;
const mat4 VIEW_PROJECTION = mat4(1.3, 0, 0, 0,  0, 1.5, -0.5, -0.5,  0, -0.87, -0.87, -0.87,  0, 0, 11.8, 12);

uniform sampler2D heights;

out vec4 color;

void main() {
    vec2 uv = vec2(gl_VertexID % SIDE, gl_VertexID / SIDE) / float(SIDE);
    float height = texture(heights, uv).r;
    float east = texture(heights, uv + vec2(0.002, 0.0)).r;
    float north = texture(heights, uv + vec2(0.0, 0.002)).r;
    vec3 normal = normalize(vec3(height - east, 0.02, height - north));
    color = vec4(vec3(0.2 + 0.8 * normal.y), 1.0);
    gl_Position = VIEW_PROJECTION * vec4(uv.x * 10.0 - 5.0, height, uv.y * 10.0 - 5.0, 1.0);
}
