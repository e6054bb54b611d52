// Light comes from the eye, so the diffuse term and the highlight share one cosine.
uniform vec4 material;
uniform float light_reach;
uniform vec4 cut_sides[6];
uniform float kept_sign;

in vec3 eye_normal;
in vec3 sight;
#ifdef CLIPPED
in vec3 eye_point;
#endif
#ifdef VALUES
in float level;
#endif

out vec4 pixel;

const vec3 LOW_COLOUR = vec3(0.25, 0.45, 0.95), HIGH_COLOUR = vec3(1.0, 0.95, 0.6);

float light() {
#ifdef UNLIT
    return 1.0;
#else
    float along = dot(eye_normal, sight), distance2 = dot(sight, sight);
    float cosine = abs(along) * inversesqrt(dot(eye_normal, eye_normal) * distance2 + 1e-20);
    float shine = cosine * cosine;
    shine *= shine;
    shine *= shine;
    shine *= shine;
#ifdef TIP_LIGHT
    // A lumen's wall is mostly seen at a glancing angle. The root spends the contrast there.
    return (1.25 * sqrt(cosine + 0.03) + SPECULAR_LIGHT * shine) * light_reach /
           (light_reach + sqrt(distance2));
#else
    return AMBIENT_LIGHT + DIFFUSE_LIGHT * cosine + SPECULAR_LIGHT * shine;
#endif
#endif
}

void main() {
#ifdef CLIPPED
    float inside = 1e30;
    for (int i = 0; i < 6; i++)
        inside = min(inside, dot(cut_sides[i], vec4(eye_point, 1.0)));
    if (inside * kept_sign < 0.0)
        discard;
#endif
#ifdef INDEXED
    // Index 0 is the background.
    pixel = vec4(max(light() * (1.0 / BRIGHTEST_LIGHT), 1.0 / 255.0), 0.0, 0.0, 1.0);
#else
    vec3 colour = material.rgb;
#ifdef VALUES
    colour = mix(colour, level < 0.0 ? LOW_COLOUR : HIGH_COLOUR, min(abs(level), 1.0));
#endif
    pixel = vec4(min(colour * light(), 1.0), 1.0) * material.a;
#endif
}
