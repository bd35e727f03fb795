#version 400
#include "common.glsl"

uniform Pose { vec2 offsets[3]; };
uniform sampler2D heights;

in vec2 position;
in int bone;
in float weight;
out float height;

void main() {
    double precise_sum = 0.1lf * double(gl_InstanceID) + 0.2lf;
    height = texture(heights, position + 0.5).r;
    Span span;
    span.from = position + weight * offsets[bone];
    bool isLong;
    span.lengths[bone & 1] = measure(span.from, isLong);
    gl_Position = vec4(span.from, sin(span.lengths[bone & 1]), 1.0);
}
