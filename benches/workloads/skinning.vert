#version 330 core
// Attribute fetch and dynamic indexing: four weighted bones per vertex, from a uniform array.
uniform mat4 bones[32];
uniform mat4 viewProjection;

in vec3 position;
in vec3 normal;
in ivec4 joints;
in vec4 weights;

out vec4 color;

void main() {
    mat4 skin = weights.x * bones[joints.x] + weights.y * bones[joints.y]
              + weights.z * bones[joints.z] + weights.w * bones[joints.w];
    vec3 facing = normalize(mat3(skin) * normal);
    color = vec4(vec3(0.2 + 0.8 * max(facing.y, 0.0)), 1.0);
    gl_Position = viewProjection * (skin * vec4(position, 1.0));
}
