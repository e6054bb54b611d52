#include "server/analysis/airways/airways.h"

#include "server/analysis/airways/paint.h"
#include "server/analysis/airways/trunk.h"

// An oesophagus full of air gives next to nothing beyond its trunk; any bronchial tree gives this.
static const size_t CONVINCING_STEPS = 150;

// The seed itself may lie in mucus or in the wall of a tube.
static bool grow_near(Chest *chest, Vec3 seed, Voxels *trunk) {
    const Grid *grid = &chest->volume->grid;
    for (int tried = 0; tried < 64; tried++) {
        Vec3 point =
            vec_along(seed, chest_direction(tried % 16, 16), (tried % 2 ? -0.1 : 0.1) * tried);
        int v[3];
        if (grid_find(grid, point, v) &&
            trunk_grow(chest, (uint32_t)grid_offset(grid, v[0], v[1], v[2]), trunk))
            return true;
    }
    return false;
}

// Leaves `*mask` NULL where nothing grows, which is not a failure.
static bool grow_from(const Volume *upright, const Trachea *trachea, Mask **mask, size_t *steps,
                      const Progress *progress, Error *error) {
    if (!progress_report(progress, 0.1, "Growing the large airways", error))
        return false;
    SCOPED(Chest) chest = chest_create(upright, trachea, error);
    SCOPED_FREE Voxels trunk = {0};
    SCOPED_FREE Trace trace = {0};
    if (!chest)
        return false;
    if (!grow_near(chest, trachea->seed, &trunk))
        return true;
    Progress tracing = progress_part(progress, 0.35, 0.85);
    if (!trace_airways(chest, &trunk, &trace, &tracing, error) ||
        !progress_report(progress, 0.85, "Filling the lumen", error))
        return false;
    *steps = trace.count;
    *mask = paint_lumen(chest, &trunk, &trace, &upright->grid, error);
    return *mask != NULL;
}

Mask *airways_segment(const Volume *volume, const Progress *progress, Error *error) {
    if (!trachea_check_scan(volume, error) ||
        !progress_report(progress, 0, "Finding the trachea", error))
        return NULL;
    SCOPED(Volume) upright = volume_upright(volume, error);
    Trachea tracheas[MOST_TRACHEAS];
    int count = upright ? trachea_find(upright, tracheas, error) : 0;
    SCOPED(Mask) best = NULL;
    size_t most_steps = 0;
    for (int t = 0; t < count && most_steps < CONVINCING_STEPS; t++) {
        SCOPED(Mask) mask = NULL;
        size_t steps = 0;
        if (!grow_from(upright, &tracheas[t], &mask, &steps, progress, error))
            return NULL;
        if (mask && (!best || steps > most_steps)) {
            mask_release(best);
            best = STEAL(mask);
            most_steps = steps;
        }
    }
    if (count && !best)
        error_set(error, ERROR_INPUT,
                  "No trachea was found: no column of air has a wall all round.");
    return STEAL(best);
}
