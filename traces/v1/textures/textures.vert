#version 400
uniform sampler2D smoothed, stepped, encoded;
uniform samplerCube sky;
uniform sampler2DArray layers;
uniform sampler3D volume;
out vec4 plain, mixed;

void main() {
    float along = float(gl_VertexID) / 11.0;
    vec2 uv = vec2(along * 1.7 - 0.3, 0.9 - along * along);
    plain = texture(smoothed, uv);
    vec4 mirrored = textureOffset(stepped, uv * 2.0, ivec2(1, -1));
    vec4 decoded = texture(encoded, uv);
    vec4 coarse = textureLod(smoothed, uv, along * 2.0);
    vec4 sloped = textureGrad(smoothed, uv, vec2(along, 0.0), vec2(0.0, 0.3));
    vec4 greens = textureGather(smoothed, uv, 1);
    vec4 fetched = texelFetch(stepped, ivec2(gl_VertexID % 4, gl_VertexID / 4), 0);
    vec4 far = texture(sky, vec3(cos(along * 6.0), along - 0.4, sin(along * 6.0)));
    vec4 layer = texture(layers, vec3(uv, along * 2.0));
    vec4 inside = texture(volume, vec3(uv, along));
    ivec3 size = textureSize(layers, 0);
    mixed = (mirrored + decoded + coarse + sloped + greens + fetched + far + layer + inside) / float(size.z);
    gl_Position = vec4(along * 1.6 - 0.8, mixed.x * 0.3 - 0.5, 0.0, 1.0);
}
