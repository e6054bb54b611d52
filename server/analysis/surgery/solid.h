// An object that can be operated on: sparse bricks on an isotropic lattice. It is immutable. An
// edit makes a new solid that shares, with their meshes, all bricks that it did not touch.
#pragma once

#include "renderer/model/mask.h"
#include "server/analysis/surgery/brick.h"

typedef struct {
    Shared shared;
    Grid lattice; // Its outermost points are never inside.
    int size[3];  // In bricks.
    size_t count;
    Brick **bricks; // NULL where there is nothing.
} Solid;

// What a closed mesh encloses. Overlapping shells unite, and one wound inwards is taken away.
// The pitch is as fine as about a million triangles allow.
Solid *solid_from_mesh(const Mesh *mesh, Error *error);
// Empty. The lattice has BRICK_CELLS * n + 1 points on each side.
Solid *solid_create(const Grid *lattice);
Solid *solid_retain(const Solid *solid);
void solid_release(const Solid *solid);
DEFINE_SCOPED(Solid, solid_release)

BrickSite solid_site(const Solid *solid, size_t brick);
double solid_volume_mm3(const Solid *solid);
// False for an empty solid.
bool solid_bounds(const Solid *solid, Vec3 *low, Vec3 *high);
// How far the nearest vertex of its surface is.
double solid_distance(const Solid *solid, Vec3 point);

// The bricks' meshes welded into one closed manifold.
Mesh *solid_mesh(const Solid *solid, Error *error);
// The lattice points that are inside.
Mask *solid_mask(const Solid *solid, Error *error);
