#version 330
out vec2 heading;

void main() {
    float along = float(gl_VertexID) / 11.0;
    heading = normalize(vec2(gl_VertexID - 3, 0.0));
    int turns = 0;
    while (turns != gl_VertexID % 4 && (turns < 2 || gl_VertexID == 11))
        turns += 2;
    gl_Position = vec4(along * 1.6 - 0.8, float(turns) * 0.1, 0.0, 1.0);
}
