// Exact Euclidean distances between voxel centres, in mm, on anisotropic grids.
// What lies beyond the grid counts as neither inside nor outside.
#pragma once

#include "server/analysis/morphology/field.h"

// For each labelled voxel, how far the nearest unlabelled one is; 0 for the others.
// INFINITY where there is none.
Field *distance_inside(const Mask *mask, Error *error);
// For each unlabelled voxel, how far the nearest labelled one is; 0 for the others.
Field *distance_outside(const Mask *mask, Error *error);

// Replaces each value f(p) by the least f(q) + |p - q|^2. Values must not be negative and may be
// INFINITY. Seeding C - r^2 at the centres of balls leaves less than C inside their union, which
// is the reverse distance transform.
void distance_spread(Field *squares);
// The same within one slice of `grid`, on the calling thread.
void distance_spread_slice(const Grid *grid, float *squares);
