// Volumes measured in the scan's own values, to a fraction of a voxel.
#pragma once

#include "renderer/model/volume.h"
#include "server/analysis/airways/path.h"

// The lumen along a path: the sum of its cross-sections, without the side branches.
double path_volume_mm3(const Volume *volume, const Mask *lumen, const TreePath *path);

// What is connected to `centre` within the ball, on its side of the value halfway between the
// centre's and the median on the ball's surface.
bool region_volume_mm3(const Volume *volume, Vec3 centre, double radius_mm, double *mm3,
                       Error *error);
