#pragma once

#include "renderer/model/mesh.h"

// A new mesh of fewer triangles, on some of the same vertices with their normals and values. The
// mesh must be a closed manifold, and stays one. No vertex of `mesh` lies further than `error_mm`
// from the result; `achieved_mm`, which may be NULL, is a bound on how far the furthest does.
Mesh *mesh_simplify(const Mesh *mesh, double error_mm, double *achieved_mm, Error *error);
