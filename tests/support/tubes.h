// Scans of straight and bent tubes, whose centrelines and widths are known exactly.
#pragma once

#include "renderer/model/mask.h"
#include "renderer/model/volume.h"

// With round ends.
typedef struct {
    Vec3 from, to;
    double radius_mm;
} TestTube;

// How far a point lies outside the nearest tube; negative inside.
double test_tubes_distance(const TestTube *tubes, size_t count, Vec3 point);
// With an edge about a voxel wide, as a scanner gives.
Volume *test_tubes_scan(const Grid *grid, const TestTube *tubes, size_t count, double inside,
                        double outside);
Mask *test_tubes_mask(const Grid *grid, const TestTube *tubes, size_t count);

// The overlap of two regions, by label; 0 takes every label. They may have different crops of one
// grid.
typedef struct {
    double precision, recall, dice;
} Overlap;

Overlap test_overlap(const Mask *found, const Mask *truth, uint8_t label);
