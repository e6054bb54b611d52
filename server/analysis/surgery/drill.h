#pragma once

#include "server/analysis/surgery/carve.h"

// A flat-ended bit. It also clears its own width before the entry, where the surface may slope.
typedef struct {
    Vec3 entry, direction;
    Vec3 up;        // Along one side of a square bit; any direction will do.
    double size_mm; // The diameter, or the side.
    double depth_mm;
    bool square;
} Drill;

// The same drill with `direction` and `up` of unit length and at right angles.
Drill drill_align(Drill drill);
// Widens the bit by what flat facets of this pitch take from its hole.
Drill drill_allow_for_facets(Drill drill, double pitch_mm);
// For an aligned drill, which must outlive the tool.
Tool drill_tool(const Drill *drill);
