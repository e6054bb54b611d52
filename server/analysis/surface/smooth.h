// Smoothing of a closed mesh that is not yet shared.
#pragma once

#include "renderer/model/mesh.h"

// Removes ripples without shrinking the shape, and renews the normals. 10 passes are mild.
bool mesh_smooth(Mesh *mesh, int passes, Error *error);
// Averages each normal with its neighbours' and leaves the vertices alone.
bool mesh_smooth_normals(Mesh *mesh, int passes, Error *error);
