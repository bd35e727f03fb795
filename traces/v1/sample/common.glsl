struct Span {
    vec2 from;
    float lengths[2];
};

float measure(vec2 along, out bool isLong) {
    isLong = length(along) > 0.9;
    return isLong ? 0.25 : exp(-pow(length(along), 1.5));
}
