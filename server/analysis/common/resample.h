// Working copies of a CT: cropped, at another spacing and smoothed, in one pass.
#pragma once

#include "renderer/model/volume.h"

typedef struct {
    VoxelBox box; // Where it reaches outside, the edge value holds.
    double spacing[3];
    double sigma_mm[3]; // Of a Gaussian. 0 interpolates by a cubic instead.
    double low, high;   // Values are held within these before anything else.
} Resampling;

// The whole of `grid`, no finer than it is and about `spacing_mm`, with each voxel an average.
// Padding outside the field of view becomes air.
Resampling resampling_coarse(const Grid *grid, double spacing_mm);

// The result's first voxel is the box's first, and its samples are whole HU. It is not finished.
Volume *volume_resample(const Volume *volume, const Resampling *how, Error *error);
