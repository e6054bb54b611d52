#include "server/analysis/surgery/drill.h"

// What marching cubes cuts from a convex section, in cells, on average over its placings.
static const double ROUND_LOSS_CELLS = 0.4, SQUARE_LOSS_CELLS = 0.5;

Drill drill_align(Drill drill) {
    drill.direction = vec_unit(drill.direction);
    drill.up = vec_reject(drill.up, drill.direction);
    drill.up =
        vec_length(drill.up) > 1e-6 ? vec_unit(drill.up) : vec_perpendicular(drill.direction);
    return drill;
}

Drill drill_allow_for_facets(Drill drill, double pitch_mm) {
    double loss = drill.square ? SQUARE_LOSS_CELLS : ROUND_LOSS_CELLS * 4 / M_PI;
    drill.size_mm = sqrt(drill.size_mm * drill.size_mm + loss * pitch_mm * pitch_mm);
    return drill;
}

static double drill_distance(const void *shape, Vec3 point) {
    const Drill *drill = shape;
    Vec3 from = vec_sub(point, drill->entry);
    double along = vec_dot(from, drill->direction);
    double u = fabs(vec_dot(from, drill->up)),
           v = fabs(vec_dot(from, vec_cross(drill->up, drill->direction)));
    double across = drill->square ? fmax(u, v) : sqrt(u * u + v * v);
    return fmax(across - drill->size_mm / 2,
                fmax(along - drill->depth_mm, -along - drill->size_mm));
}

Tool drill_tool(const Drill *drill) {
    return (Tool){drill_distance, drill, 1};
}
