#version 330 core
in vec3 facing;
out vec4 pixel;

void main() {
    vec3 normal = normalize(facing);
    float light = max(dot(normal, normalize(vec3(-0.4, 0.6, 0.7))), 0.0);
    pixel = vec4(vec3(0.16, 0.22, 0.42) * (0.35 + light) + 0.35 * pow(light, 24.0), 1.0);
}
