#version 330 core
const vec3 TO_LIGHT = vec3(-0.48, 0.8, -0.36);

in vec3 normal;
in vec3 toEye;
in float crest;
out vec4 pixel;

void main() {
    vec3 facing = normalize(normal);
    vec3 water = mix(vec3(0.03, 0.14, 0.42), vec3(0.25, 0.75, 0.9), clamp(crest, 0.0, 1.0));
    float shine = pow(max(dot(facing, normalize(TO_LIGHT + normalize(toEye))), 0.0), 120.0);
    pixel = vec4(water * (0.45 + 0.65 * max(dot(facing, TO_LIGHT), 0.0)) + 0.35 * shine, 1.0);
}
