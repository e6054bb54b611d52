// Parallel slices that need not lie on a grid: the gantry may be tilted and the pitch uneven.
#pragma once

#include "renderer/model/volume.h"
#include "server/formats/scan_info.h"

typedef struct {
    // The size, in-plane spacing and axes of the slices as stored. spacing[2] matters only for a
    // lone slice, and the origin is not used.
    Grid stored;
    const Vec3 *origins; // Of each slice's first pixel, in rising order along stored.axis[2].
} Slices;

// Values from `low` to `high` mark what was not scanned.
typedef struct {
    double low, high;
} Padding;

// Finds the grid that holds every slice whole, and whether they must be resampled onto it.
bool slices_plan(const Slices *slices, Grid *grid, bool *regular, Warnings *warnings, Error *error);

// `stored` holds the slices one after another. Padding never blends with other values, and what
// lies outside the slices gets the lowest value. With `nearest`, for labels, nothing blends.
Volume *slices_resample(const Slices *slices, const Volume *stored, const Grid *grid,
                        Padding padding, bool nearest, Error *error);

// No tissue is this far below air, and scanners pad with such values without always saying so.
#define CT_PADDING ((Padding){-INFINITY, -1400})
#define NO_PADDING ((Padding){INFINITY, -INFINITY})
// Soft tissue, for a CT that brings no window of its own.
#define CT_WINDOW ((Window){40, 400})
