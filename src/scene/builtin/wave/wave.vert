#version 330 core
// Rings that spread over a flat grid and die away.
const float FREQUENCY = 15.0;
const float DECAY = 1.6;

uniform mat4 viewProjection;
uniform vec3 eye;
uniform float time;
uniform float amplitude;

in vec3 position;
out vec3 normal;
out vec3 toEye;
out float crest;

void main() {
    float reach = sqrt(dot(position.xz, position.xz) + 0.002);
    float phase = FREQUENCY * reach - 3.1415927 * time;
    float envelope = amplitude * exp(-DECAY * reach);
    float slope = -envelope * (FREQUENCY * sin(phase) + DECAY * cos(phase));
    vec3 raised = position + vec3(0.0, envelope * cos(phase), 0.0);
    normal = normalize(vec3(-slope * position.x, reach, -slope * position.z));
    toEye = eye - raised;
    crest = 0.5 + 4.0 * raised.y;
    gl_Position = viewProjection * vec4(raised, 1.0);
}
