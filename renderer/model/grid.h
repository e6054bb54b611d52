// Where voxels lie in the patient. Voxel (i, j, k) has its centre at
// origin + i * spacing[0] * axis[0] + j * spacing[1] * axis[1] + k * spacing[2] * axis[2],
// and i varies fastest in memory. The axes are orthonormal and right-handed (readers see to that),
// but they may point anywhere: a scan can be prone, sagittal or oblique.
#pragma once

#include <stddef.h>

#include "renderer/model/vec.h"

typedef struct {
    int size[3];
    double spacing[3];
    Vec3 origin;
    Vec3 axis[3];
} Grid;

// Voxels from `low` up to but not including `high`.
typedef struct {
    int low[3], high[3];
} VoxelBox;

// A grid along the patient's axes, centred on the patient origin.
Grid grid_make(int nx, int ny, int nz, double dx, double dy, double dz);

static inline size_t grid_count(const Grid *grid) {
    return (size_t)grid->size[0] * grid->size[1] * grid->size[2];
}
static inline size_t grid_offset(const Grid *grid, int i, int j, int k) {
    return ((size_t)k * grid->size[1] + j) * grid->size[0] + i;
}
static inline bool grid_holds(const Grid *grid, int i, int j, int k) {
    return (unsigned)i < (unsigned)grid->size[0] && (unsigned)j < (unsigned)grid->size[1] &&
           (unsigned)k < (unsigned)grid->size[2];
}
static inline Vec3 grid_to_patient(const Grid *grid, Vec3 index) {
    Vec3 point = vec_along(grid->origin, grid->axis[0], index.x * grid->spacing[0]);
    point = vec_along(point, grid->axis[1], index.y * grid->spacing[1]);
    return vec_along(point, grid->axis[2], index.z * grid->spacing[2]);
}
static inline Vec3 grid_to_index(const Grid *grid, Vec3 point) {
    Vec3 from = vec_sub(point, grid->origin);
    return vec_make(vec_dot(from, grid->axis[0]) / grid->spacing[0],
                    vec_dot(from, grid->axis[1]) / grid->spacing[1],
                    vec_dot(from, grid->axis[2]) / grid->spacing[2]);
}

// The voxel that holds `point`. False outside the grid.
bool grid_find(const Grid *grid, Vec3 point, int voxel[3]);
Vec3 grid_centre(const Grid *grid);
// How far the grid reaches along a unit direction, from face to face, in mm.
double grid_extent(const Grid *grid, Vec3 direction);
double grid_voxel_mm3(const Grid *grid);
double grid_finest_spacing(const Grid *grid);
// The same voxels to within a hundredth of one.
bool grid_equal(const Grid *a, const Grid *b);
// The box may reach outside the grid.
Grid grid_crop(const Grid *grid, VoxelBox box);
// The same voxels, with the axes reordered and reversed to lie nearest to +x, +y and +z.
Grid grid_upright(const Grid *grid);

// The eight voxels around a point and their weights, for trilinear interpolation.
typedef struct {
    size_t offset[8];
    double weight[8];
} GridCell;

// Within the outer half voxel the edge value holds. False outside the grid.
bool grid_cell(const Grid *grid, Vec3 point, GridCell *cell);

// Gives each voxel of `target` the nearest one of `source`. Those outside `source` are left alone.
void grid_copy_nearest(const Grid *source, const void *from, const Grid *target, void *to,
                       size_t voxel_bytes);
