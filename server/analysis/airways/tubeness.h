// How much a voxel looks like the inside of a small airway: by how many HU it is darker than the
// weakest stretch of the ring around it, in the plane where that is most. Lung beside a vessel or a
// fissure has no ring. Voxels are measured when first asked for, eight at a time.
#pragma once

#include "server/analysis/airways/chest.h"

typedef struct {
    int16_t contrast_hu;
    uint8_t direction;
    uint32_t note; // The caller's; 0 at first.
} Tube;

typedef struct Tubeness Tubeness;

Tubeness *tubeness_create(const Chest *chest, Error *error);
void tubeness_destroy(Tubeness *tubeness);
DEFINE_SCOPED(Tubeness, tubeness_destroy)

// For an inner voxel. The pointer lasts until the next call.
Tube *tubeness_at(Tubeness *tubeness, uint32_t voxel);

// The tube's unit axis, of either sign.
Vec3 tubeness_axis(const Tubeness *tubeness, const Tube *tube);
// Where the values around the voxel have risen half way to the wall.
double tubeness_radius_mm(Tubeness *tubeness, uint32_t voxel);
// The contrast that lung tissue near the voxel reaches by chance. It is higher where the scan is
// noisy, as at the shoulders and the diaphragm, and where the lung is diseased.
double tubeness_by_chance(Tubeness *tubeness, uint32_t voxel);
