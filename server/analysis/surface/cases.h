// How a surface passes through one cell of a lattice, for each pattern of inside corners.
//
// Corner c lies at (c & 1, c >> 1 & 1, c >> 2), and is bit c of the pattern. Edge e runs along
// axis e / 4; the bits of e % 4 are its place on the other two axes, the lower axis first.
// Inside corners that share only a face's diagonal are joined, so thin plates keep whole.
#pragma once

#include <stdint.h>

typedef struct {
    uint8_t triangle_count;
    uint8_t edges[15]; // Three for each triangle, anticlockwise from outside.
} CellCase;

// All 256, by pattern.
const CellCase *cell_cases(void);

// The corner at which an edge starts.
static inline int cell_edge_start(int edge) {
    int place = edge % 4;
    return edge < 4 ? place << 1 : edge < 8 ? (place & 1) | (place & 2) << 1 : place;
}
