// Taking material from a solid.
#pragma once

#include "server/analysis/morphology/components.h"
#include "server/analysis/surgery/solid.h"

// A region of space, by a function that is negative inside it and in mm near its boundary.
typedef struct {
    double (*distance)(const void *shape, Vec3 point);
    const void *shape;
    double steepness; // The function changes by no more than this a mm.
} Tool;

typedef enum { KEEP_OUTSIDE, KEEP_INSIDE } CarveSide;

// What lies on one side of the tool's boundary and further than `margin_mm` from it. `pose` says
// where the solid stands. The result may be empty; if nothing was taken it is `solid`, retained.
Solid *solid_carve(const Solid *solid, const Pose *pose, const Tool *tool, CarveSide side,
                   double margin_mm);

// One of the 26-connected parts of the solid's mask, or all but that. No vertex moves.
Solid *solid_select(const Solid *solid, const Components *parts, size_t part, CarveSide side);
