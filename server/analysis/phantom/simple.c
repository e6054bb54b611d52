// The phantoms of plain geometry.
#include "server/analysis/phantom/kinds.h"

static const double AIR_HU = -1000, SOLID_HU = 1000, BEAT_MS = 900;

static void add_labelled(Drawing *drawing, Stroke stroke, Mask *mask, uint8_t label) {
    stroke.mask = mask;
    stroke.label = label;
    ARRAY_PUSH(&drawing->strokes, stroke);
}

static bool draw_solid(Phantom *phantom, const PhantomOptions *options, Stroke solid) {
    SCOPED_FREE Drawing drawing = {.background = AIR_HU};
    add_labelled(&drawing, solid, phantom->masks[0].mask, 1);
    drawing_scan(&drawing, options, phantom->volume, 0);
    return true;
}

bool ball_draw(Phantom *phantom, const PhantomOptions *options, Error *error) {
    (void)error;
    return draw_solid(phantom, options, stroke_make((Vec3){0}, (Vec3){0}, 20, SOLID_HU, 0));
}

bool cylinder_draw(Phantom *phantom, const PhantomOptions *options, Error *error) {
    (void)error;
    return draw_solid(
        phantom, options,
        (Stroke){{0, 0, -30}, {0, 0, 30}, 15, 15, SOLID_HU, .shape = STROKE_FLAT_ENDS});
}

bool orientation_draw(Phantom *phantom, const PhantomOptions *options, Error *error) {
    (void)error;
    static const struct {
        const char *name;
        Stroke stroke;
    } MARKERS[] = {
        {"left", {{45, 0, 0}, {45, 0, 0}, 12, 12, 1000}},
        {"front", {{0, -45, -10}, {0, -45, 10}, 10, 10, 2000, .shape = STROKE_SQUARE}},
        {"head", {{0, 0, 45}, {0, 0, 75}, 12, 2, 3000, .shape = STROKE_FLAT_ENDS}},
    };
    static const PhantomBranch TUBES[] = {
        {NULL, -1, 0, {0, 30, 95}, {0, 30, -10}, 8},
        {NULL, 0, 1, {0, 30, -10}, {0, 30, -55}, 7},
        {NULL, 0, 1, {0, 30, -10}, {35, 30, -40}, 6},
    };
    SCOPED_FREE Drawing drawing = {.background = AIR_HU};
    ARRAY_PUSH(&drawing.strokes, stroke_make((Vec3){0, 0, -20}, (Vec3){0, 0, 90}, 65, 0, 0));
    for (size_t m = 0; m < COUNT_OF(MARKERS); m++) {
        Stroke marker = MARKERS[m].stroke;
        add_labelled(&drawing, marker, phantom_canvas(phantom, "markers"), m + 1);
        ARRAY_PUSH(&phantom->spots,
                   (PhantomSpot){MARKERS[m].name, vec_mix(marker.from, marker.to, 0.5),
                                 2 * marker.radius_mm, marker.value});
    }
    for (const PhantomBranch *tube = TUBES; tube < TUBES + COUNT_OF(TUBES); tube++) {
        add_labelled(&drawing, stroke_make(tube->from, tube->to, tube->radius_mm, AIR_HU, 0),
                     phantom_canvas(phantom, "airways"), 1);
        ARRAY_PUSH(&phantom->branches, *tube);
    }
    drawing_scan(&drawing, options, phantom->volume, 0);
    return true;
}

bool beating_draw(Phantom *phantom, const PhantomOptions *options, Error *error) {
    (void)error;
    Volume *volume = phantom->volume;
    volume->phase_ms = BEAT_MS / volume->phases;
    for (int phase = 0; phase < volume->phases; phase++) {
        double squeeze = (1 - cos(2 * M_PI * phase / volume->phases)) / 2;
        Vec3 base = {0, 0, 12 - 6 * squeeze}, apex = {8, -6, -22};
        double blood = 22 - 8 * squeeze, muscle = 31 - 4 * squeeze;
        SCOPED_FREE Drawing drawing = {.background = -800};
        ARRAY_PUSH(&drawing.strokes, (Stroke){base, apex, muscle, 0.7 * muscle, 90});
        ARRAY_PUSH(&drawing.strokes,
                   stroke_make(base, (Vec3){-12, 6, 60}, 9 + 2 * squeeze, 400, 0));
        add_labelled(&drawing, (Stroke){base, apex, blood, 0.6 * blood, 400},
                     phase == 0 ? phantom_canvas(phantom, "blood") : NULL, 1);
        drawing_scan(&drawing, options, volume, phase);
    }
    return true;
}
