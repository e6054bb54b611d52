// New meshes from part of a mesh.
#pragma once

#include "renderer/model/mesh.h"

// These triangles, on only those of the mesh's vertices that they use.
Mesh *mesh_subset(const Mesh *mesh, const uint32_t *indices, size_t triangle_count, Error *error);

// The piece of a closed mesh that encloses most, with its cavities. The mesh must not be empty.
Mesh *mesh_largest_part(const Mesh *mesh, Error *error);
