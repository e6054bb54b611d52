layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 2) in float value;

uniform mat4 to_eye, to_clip;
uniform bool parallel;
uniform vec2 value_range;

out vec3 eye_normal;
out vec3 sight; // From the eye to the point.
#ifdef CLIPPED
out vec3 eye_point;
#endif
#ifdef VALUES
out float level; // From -1 to 1 over the range.
#endif

// Neighbouring patches may be drawn by different variants, and must meet without a crack.
invariant gl_Position;

void main() {
    vec4 point = to_eye * vec4(position, 1.0);
    gl_Position = to_clip * point;
    eye_normal = mat3(to_eye) * normal;
    sight = parallel ? vec3(0.0, 0.0, point.z) : point.xyz;
#ifdef CLIPPED
    eye_point = point.xyz;
#endif
#ifdef VALUES
    level = 2.0 * (value - value_range.x) / (value_range.y - value_range.x) - 1.0;
#endif
}
