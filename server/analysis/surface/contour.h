// The triangles between the inside and the outside voxels of a grid. The source says which voxels
// are inside and where on each crossed edge the vertex lies; the mesh is closed whatever it says.
#pragma once

#include "renderer/model/grid.h"
#include "renderer/model/mesh.h"

typedef struct {
    const Grid *grid;
    const void *context;
    // Writes 1 or 0 for each voxel of the row that starts at `offset`.
    void (*classify)(const void *context, size_t offset, int count, uint8_t *inside);
    // How far from `voxel` to its next along `axis` the surface lies, from 0 to 1. It may set
    // `normal`, along the grid's axes and of any length. Both voxels lie in the grid.
    float (*cross)(const void *context, const int voxel[3], int axis, float normal[3]);
} ContourSource;

// Keeps vertices off the voxels' centres, where several would coincide.
#define CONTOUR_MARGIN 0.01F

// NULL, with "The region is empty.", if no voxel is inside.
Mesh *contour_extract(const ContourSource *source, Error *error);

// The length of one voxel along a unit direction.
static inline double voxel_along(const Grid *grid, Vec3 direction) {
    double square = 0;
    for (int a = 0; a < 3; a++)
        square += pow(vec_dot(direction, grid->axis[a]) * grid->spacing[a], 2);
    return sqrt(square);
}
