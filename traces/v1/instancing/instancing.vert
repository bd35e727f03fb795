#version 400
in vec2 position;
in float tint;
out float shade;

void main() {
    float along = float(gl_InstanceID) / 1024.0;
    shade = tint;
    gl_Position = vec4(position / 16.0 + along - 0.5, 0.0, 1.0);
}
