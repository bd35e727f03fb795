#version 330 core
uniform mat4 modelViewProjection;
uniform mat3 normalMatrix;

in vec3 position;
in vec3 normal;
out vec3 facing;

void main() {
    facing = normalMatrix * normal;
    gl_Position = modelViewProjection * vec4(position, 1.0);
}
