// Where parallel lines, one through each point of a unit grid, pass through a triangle.
#pragma once

#include "renderer/model/vec.h"

typedef struct {
    int u, v;
    double depth;
    double weights[3]; // Of the corners.
    bool enters;       // The triangle faces towards lower depths.
} Piercing;

// The corners' x and y are places on the grid and z is their depth. Only 0 <= u < width and
// 0 <= v < height are visited. A line through an edge or a corner pierces a closed mesh exactly as
// a line just beside it does.
void triangle_pierce(const Vec3 corners[3], int width, int height,
                     void (*visit)(void *context, const Piercing *piercing), void *context);
