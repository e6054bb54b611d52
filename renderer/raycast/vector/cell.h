// Trilinear samples and their gradients. Beyond the outermost voxel centres the edge value holds.
#pragma once

#include "renderer/raycast/vector/lanes.h"

typedef struct {
    const int16_t *samples;
    int size[3];
    int stride[3]; // 0 along an axis with one voxel.
    float last_voxel[3], last_cell[3];
} Lattice;

// Where each lane's sample lies: the lowest corner of its cell, and how far in.
typedef struct {
    Ints index[3], offset;
    Floats share[3];
} Place;

// corners[z][y][x]
typedef struct {
    Floats corners[2][2][2];
} Cell;

INLINE Lattice lattice_make(const Grid *grid, const int16_t *samples) {
    Lattice lattice = {.samples = samples};
    for (int axis = 0, stride = 1; axis < 3; stride *= grid->size[axis++]) {
        int size = lattice.size[axis] = grid->size[axis];
        lattice.stride[axis] = size > 1 ? stride : 0;
        lattice.last_voxel[axis] = (float)(size - 1);
        lattice.last_cell[axis] = (float)greater(size - 2, 0);
    }
    return lattice;
}

INLINE Place place_at(const Lattice *lattice, const Floats position[3]) {
    Place place;
    for (int axis = 0; axis < 3; axis++) {
        Floats inside = within(position[axis], 0, lattice->last_voxel[axis]);
        place.index[axis] = to_ints(lower(inside, all(lattice->last_cell[axis])));
        place.share[axis] = inside - to_floats(place.index[axis]);
    }
    place.offset =
        place.index[0] + place.index[1] * lattice->stride[1] + place.index[2] * lattice->stride[2];
    return place;
}

// Neighbours along x are fetched together, as one 32-bit word.
INLINE Cell cell_fetch(const Lattice *lattice, const Place *place) {
    Cell cell;
    for (int z = 0; z < 2; z++) {
        for (int y = 0; y < 2; y++) {
            Ints pair = gather_pairs(
                lattice->samples + y * lattice->stride[1] + z * lattice->stride[2], place->offset);
            cell.corners[z][y][0] = first_of_pair(pair);
            cell.corners[z][y][1] = second_of_pair(pair);
        }
    }
    return cell;
}

// The value on the cell's lower (0) or upper (1) face across an axis.
INLINE Floats cell_face(const Cell *cell, const Place *place, int axis, int side) {
    const Floats(*c)[2][2] = cell->corners;
    const Floats *share = place->share;
    if (axis == 0)
        return mix(mix(c[0][0][side], c[0][1][side], share[1]),
                   mix(c[1][0][side], c[1][1][side], share[1]), share[2]);
    if (axis == 1)
        return mix(mix(c[0][side][0], c[0][side][1], share[0]),
                   mix(c[1][side][0], c[1][side][1], share[0]), share[2]);
    return mix(mix(c[side][0][0], c[side][0][1], share[0]),
               mix(c[side][1][0], c[side][1][1], share[0]), share[1]);
}

INLINE Floats cell_value(const Cell *cell, const Place *place) {
    return mix(cell_face(cell, place, 2, 0), cell_face(cell, place, 2, 1), place->share[2]);
}

INLINE Floats value_at(const Lattice *lattice, const Floats position[3]) {
    Place place = place_at(lattice, position);
    Cell cell = cell_fetch(lattice, &place);
    return cell_value(&cell, &place);
}

// The value on the plane of voxels that starts at `offset`, across an axis.
INLINE Floats plane_value(const Lattice *lattice, const Place *place, int axis, Ints offset) {
    Floats lines[2];
    for (int n = 0; n < 2; n++) {
        const int16_t *base = lattice->samples + n * lattice->stride[axis == 2 ? 1 : 2];
        Ints pair = gather_pairs(base, offset);
        lines[n] = axis == 0 ? mix(first_of_pair(pair),
                                   first_of_pair(gather_pairs(base + lattice->stride[1], offset)),
                                   place->share[1])
                             : mix(first_of_pair(pair), second_of_pair(pair), place->share[0]);
    }
    return mix(lines[0], lines[1], place->share[axis == 2 ? 1 : 2]);
}

// The offset of the plane that lies `planes` from the cell's lower face, within the volume.
INLINE Ints plane_offset(const Lattice *lattice, const Place *place, int axis, Floats planes) {
    Ints plane =
        to_ints(within(to_floats(place->index[axis]) + planes, 0, lattice->last_voxel[axis]));
    return place->offset + (plane - place->index[axis]) * lattice->stride[axis];
}

// Per voxel. The smooth one is the difference of the samples half a voxel to either side, which
// needs one more plane along each axis, and does not jump from cell to cell.
INLINE void cell_gradient(const Lattice *lattice, const Cell *cell, const Place *place, bool smooth,
                          Floats gradient[3]) {
    for (int axis = 0; axis < 3; axis++) {
        Floats low = cell_face(cell, place, axis, 0), high = cell_face(cell, place, axis, 1);
        gradient[axis] = lattice->stride[axis] ? high - low : all(0);
        if (!smooth || !lattice->stride[axis])
            continue;
        Choice below = less(place->share[axis], all(0.5f));
        Floats outer =
            plane_value(lattice, place, axis,
                        plane_offset(lattice, place, axis, choose(below, all(-1), all(2))));
        gradient[axis] = mix(gradient[axis], choose(below, low - outer, outer - high),
                             magnitude(place->share[axis] - 0.5f));
    }
}
