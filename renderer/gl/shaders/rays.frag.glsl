// The ray caster for GPUs. raycast/plan.h explains the uniforms, and raycast/reference.c is the
// same picture in plain C. Positions are in voxels and distances in steps.
uniform sampler3D volume;
uniform usampler3D occupancy;
uniform sampler2D integral, from_depths, to_depths;

uniform vec3 origin[3], direction[3], eye_direction[3];
uniform vec3 size, gradient_weights, tint;
uniform float step_mm, last_step, fade_steps, flat_gradient;
uniform int occupancy_shift, side_count, shell_count;
uniform bool keeps_inside, coloured, has_from, has_to;
uniform vec4 sides[6];
uniform vec2 visible, to_entry, grey;
uniform vec4 shells[4]; // Sample, opacity and gloss.
uniform vec3 shell_colours[4];

layout(location = 0) out vec4 pixel;
layout(location = 1) out float relief_depth;

const float NOWHERE = 1e30;
const int INTEGRAL_COLUMNS = 128;

vec3 start, stride;
vec2 span, gap;
vec3 parts = vec3(0.0);
float left = 1.0, relief = NOWHERE;

float value_at(vec3 position) {
    return textureLod(volume, (position + 0.5) / size, 0.0).r * 32767.0;
}

vec3 gradient_at(float along) {
    vec3 position = clamp(start + stride * along, vec3(0.0), size - 1.0);
#ifdef SMOOTH
    vec3 low = position - 0.5;
#else
    vec3 low = min(floor(position), size - 2.0);
#endif
    vec3 x = vec3(low.x, position.yz), y = vec3(position.x, low.y, position.z);
    vec3 z = vec3(position.xy, low.z);
    return vec3(value_at(x + vec3(1, 0, 0)) - value_at(x), value_at(y + vec3(0, 1, 0)) - value_at(y),
                value_at(z + vec3(0, 0, 1)) - value_at(z));
}

// The squares of the gradient's part along the ray, and of its length.
vec2 slope_at(float along) {
    vec3 gradient = gradient_at(along);
    float part = dot(gradient, stride) / step_mm;
    return vec2(part * part, dot(gradient * gradient, gradient_weights));
}

float slope_cosine(vec2 slope, float gentle) {
    slope += gentle * gentle * vec2(FLAT_COSINE * FLAT_COSINE, 1.0);
    return sqrt(slope.x / slope.y);
}

bool holds(float along) {
    return along > span.x && along < span.y && !(along > gap.x && along < gap.y);
}

#if defined(MIP)
void take_step(float end, float before, float after) {
    float level = min((after * grey.x + grey.y) / 255.0, 1.0);
    if (holds(end) && level > parts.r) {
        parts = vec3(level);
        left = 1.0 - level;
        relief = end;
    }
}
#elif defined(SHELLS)
void take_step(float end, float before, float after) {
    for (int i = 0; i < shell_count; i++) {
        int n = before < after ? i : shell_count - 1 - i;
        vec4 shell = shells[n];
        if ((before < shell.x) == (after < shell.x))
            continue;
        vec2 near = vec2(end - 1.0, before - shell.x), far = vec2(end, after - shell.x);
        float hit = mix(near.x, far.x, near.y / (near.y - far.y));
        for (int refinement = 0; refinement < 2; refinement++) {
            vec2 tried = vec2(hit, value_at(start + stride * hit) - shell.x);
            if (tried.y * near.y > 0.0)
                near = tried;
            else
                far = tried;
            hit = near.y == far.y ? hit : mix(near.x, far.x, near.y / (near.y - far.y));
        }
        if (!holds(hit) || left <= SPENT_LIGHT)
            continue;
        float cosine = slope_cosine(slope_at(hit), 1e-3), stopped = left * shell.y;
        parts += stopped * (shell_colours[n] * (AMBIENT_LIGHT + DIFFUSE_LIGHT * cosine) +
                            shell.z * GLOSS_LIGHT * pow(cosine, 32.0));
        left -= stopped;
        if (shell.y == 1.0 || relief == NOWHERE)
            relief = hit;
    }
}
#else
vec4 sums_at(int entry) {
    return texelFetch(integral, ivec2(entry % INTEGRAL_COLUMNS, entry / INTEGRAL_COLUMNS), 0);
}

void take_step(float end, float before, float after) {
    float share = min(end, span.y) - max(end - 1.0, span.x) -
                  max(min(end, gap.y) - max(end - 1.0, gap.x), 0.0);
    share *= clamp((last_step - end) / fade_steps, 0.0, 1.0);
    vec2 values = vec2(min(before, after), max(before, after));
    if (share <= 0.0 || values.y <= visible.x || values.x >= visible.y)
        return;
    int last_entry = INTEGRAL_COLUMNS * textureSize(integral, 0).y - 2;
    ivec2 entries = clamp(ivec2(values * to_entry.x + to_entry.y + 0.5), 0, last_entry);
    entries.y = max(entries.y, entries.x + 1);
    vec4 means = (sums_at(entries.y) - sums_at(entries.x)) / float(entries.y - entries.x);
    float stopped = left * (1.0 - exp(-means.x * share * step_mm));
    float cosine = slope_cosine(slope_at(end - 1.0) + slope_at(end), flat_gradient);
    parts += stopped * (coloured ? means.yzw / max(means.x, 1e-20) : tint) *
             (AMBIENT_LIGHT + DIFFUSE_LIGHT * cosine + SPECULAR_LIGHT * pow(cosine, 16.0));
    if (left >= 0.5 && left - stopped < 0.5)
        relief = end - 1.0 + (left - 0.5) / stopped;
    left -= stopped;
    left = left > SPENT_LIGHT ? left : 0.0;
}
#endif

vec3 at_pixel(vec3 vector[3]) {
    return vector[0] + vector[1] * gl_FragCoord.x + vector[2] * gl_FragCoord.y;
}

vec2 keep_above(vec2 stretch, vec4 side) {
    float rate = dot(side.xyz, stride);
    rate = abs(rate) < 1e-20 ? 1e-20 : rate;
    float crossing = -dot(side, vec4(start, 1.0)) / rate;
    return rate > 0.0 ? vec2(max(stretch.x, crossing), stretch.y)
                      : vec2(stretch.x, min(stretch.y, crossing));
}

void limit_ray(float steps_per_depth) {
    ivec2 here = ivec2(gl_FragCoord.xy);
    span = vec2(has_from ? texelFetch(from_depths, here, 0).r : 0.0,
                has_to ? texelFetch(to_depths, here, 0).r : NOWHERE);
    span = min(span * steps_per_depth, last_step);
    for (int axis = 0; axis < 3; axis++) {
        vec3 normal = vec3(equal(ivec3(axis), ivec3(0, 1, 2)));
        span = keep_above(keep_above(span, vec4(normal, 0.5)), vec4(-normal, size[axis] - 0.5));
    }
    vec2 inside = span;
    for (int i = 0; i < side_count; i++)
        inside = keep_above(inside, sides[i]);
    gap = keeps_inside ? vec2(0.0) : inside;
    span = keeps_inside ? inside : span;
}

// Whether any of the chunk of samples from `first` on may be seen.
bool is_occupied(float first) {
    vec3 low = start + stride * first + min(stride, 0.0) * CHUNK_STEPS;
    ivec3 entry = ivec3(clamp(low, vec3(0.0), size - 1.0)) >> occupancy_shift;
    ivec3 brick = entry >> 3, within = entry & 7;
    ivec3 texel = ivec3(brick.x * 64 + within.z * 8 + within.y, brick.yz);
    return (texelFetch(occupancy, texel, 0).r >> uint(within.x) & 1u) != 0u;
}

void main() {
    float steps_per_depth = length(at_pixel(eye_direction)) / step_mm;
    start = at_pixel(origin);
    stride = at_pixel(direction) / steps_per_depth;
    limit_ray(steps_per_depth);
    // Chunks share their end samples, so that no step falls between two.
    for (float first = floor(span.x); first < span.y && left > 0.0; first += CHUNK_STEPS) {
        if (!is_occupied(first))
            continue;
        float before = value_at(start + stride * first);
        for (float end = first + 1.0; end <= first + CHUNK_STEPS && left > 0.0; end++) {
            float after = value_at(start + stride * end);
            take_step(end, before, after);
            before = after;
        }
    }
    pixel = vec4(parts, 1.0 - left);
    relief_depth = relief < NOWHERE ? relief / steps_per_depth : 0.0;
}
