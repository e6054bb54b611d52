// A cube of a solid's lattice: one bit for each point, and the surface's place and normal on each
// edge that it crosses. Neighbouring bricks both hold the points of their common face, so a brick
// can be edited and meshed alone. Immutable, and shared by all states of a plan that it is part of.
#pragma once

#include "renderer/model/grid.h"
#include "renderer/model/mesh.h"

enum {
    BRICK_POINTS = 32,
    BRICK_CELLS = BRICK_POINTS - 1,
    BRICK_ROWS = BRICK_POINTS * BRICK_POINTS
};

typedef struct {
    uint8_t place; // In 256ths of the edge.
    int8_t normal[3];
} Crossing;

// Bit i of row k * BRICK_POINTS + j is set where the point is inside.
typedef struct {
    uint32_t rows[BRICK_ROWS];
} BrickBits;

typedef struct {
    Shared shared;
    BrickBits bits;
    size_t crossing_count;
    Crossing *crossings; // By row, then by axis, then by i.
    Mesh *mesh;          // A vertex for each crossing. NULL for a brick that is all inside.
    Vec3 low, high;      // Around the mesh.
    double volume_mm3;   // This mesh's share of the solid's volume; meaningless alone.
} Brick;

// Where a brick lies: `first` is the index of its first point in a lattice along the patient's
// axes.
typedef struct {
    const Grid *lattice;
    int first[3];
} BrickSite;

// The points of a row from i on; i may lie outside the brick.
static inline uint32_t brick_points_from(int i) {
    return i <= 0 ? UINT32_MAX : i < BRICK_POINTS ? UINT32_MAX << i : 0;
}

// The crossed edges that start in a row and run along `axis`.
static inline uint32_t brick_crossed(const BrickBits *bits, int row, int axis) {
    const uint32_t *rows = bits->rows;
    if (axis == 0)
        return (rows[row] ^ rows[row] >> 1) & (UINT32_MAX >> 1);
    bool last = (axis == 1 ? row % BRICK_POINTS : row / BRICK_POINTS) == BRICK_CELLS;
    return last ? 0 : rows[row] ^ rows[row + (axis == 1 ? 1 : BRICK_POINTS)];
}

// The patient position `along` of the way up an edge. Both bricks of a face give the same bits.
static inline Vec3 brick_point(const BrickSite *site, int row, int i, int axis, double along) {
    const int *first = site->first;
    int j = row % BRICK_POINTS, k = row / BRICK_POINTS;
    Vec3 index = {first[0] + i + (axis == 0) * along, first[1] + j + (axis == 1) * along,
                  first[2] + k + (axis == 2) * along};
    return vec_along(site->lattice->origin, index, site->lattice->spacing[0]);
}

static inline double crossing_along(Crossing crossing) {
    return (crossing.place + 0.5) / 256;
}
Crossing crossing_make(double along, Vec3 normal);

size_t brick_count_crossings(const BrickBits *bits);
// Copies the crossings. NULL if no bit is set.
Brick *brick_create(const BrickSite *site, const BrickBits *bits, const Crossing *crossings);
Brick *brick_retain(const Brick *brick);
void brick_release(const Brick *brick);

// The mesh comes no nearer to the point than this.
static inline double brick_distance(const Brick *brick, Vec3 point) {
    return vec_distance(point, vec_mix(brick->low, brick->high, 0.5)) -
           vec_distance(brick->low, brick->high) / 2;
}
