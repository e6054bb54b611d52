// Smoothing of a closed mesh that is not yet shared.
#pragma once

#include "server/analysis/surface/fans.h"

// Removes ripples without shrinking the shape, and renews the normals. 10 passes are mild.
bool mesh_smooth(Mesh *mesh, int passes, Error *error);

// The same, for a caller that has the mesh's fans.
bool fans_smooth(const Fans *fans, Mesh *mesh, int passes, Error *error);
// Averages each normal with its neighbours' and leaves the vertices alone.
bool fans_smooth_normals(const Fans *fans, Mesh *mesh, int passes, Error *error);
