// The shortest path between two points along a surface, across its faces.
#pragma once

#include "server/analysis/surface/locator.h"

typedef struct {
    Vec3 *points; // First, so that `SCOPED_FREE Geodesic path = {0};` frees it.
    size_t count;
    double length_mm;
} Geodesic;

// The ends are the surface's nearest points to `from` and `to`. Ends on separate pieces of the
// surface are an error.
bool geodesic_find(const MeshLocator *surface, Vec3 from, Vec3 to, Geodesic *path, Error *error);
