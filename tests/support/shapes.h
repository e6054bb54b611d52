// Analytic shapes as masks, and what every printable mesh must satisfy.
#pragma once

#include "renderer/model/mask.h"
#include "renderer/model/mesh.h"

// Whether a point lies in a shape.
typedef bool (*TestShape)(Vec3 point);

bool test_ball(Vec3 point);     // 20 mm in radius, about the origin.
bool test_cylinder(Vec3 point); // 15 mm in radius, from z = -30 to 30.

Mask *test_mask(const Grid *grid, TestShape shape);
// An 80 mm cube about the origin, whose voxel centres lie on no plane of symmetry.
Grid test_grid(double dx, double dy, double dz);

// Watertight, manifold, wound outwards and without degenerate triangles.
void assert_printable(const Mesh *mesh);
