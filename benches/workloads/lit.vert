#version 330 core
// What most small draws run: transform and light.
uniform mat4 model;
uniform mat4 viewProjection;
uniform vec3 tint;

in vec3 position;
in vec3 normal;

out vec4 color;

void main() {
    vec4 world = model * vec4(position, 1.0);
    vec3 facing = normalize(mat3(model) * normal);
    float diffuse = max(dot(facing, normalize(vec3(3.0, 6.0, 2.0) - world.xyz)), 0.0);
    color = vec4(tint * (0.2 + diffuse), 1.0);
    gl_Position = viewProjection * world;
}
