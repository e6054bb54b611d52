// Surfaces of scans and masks. Each is watertight, manifold and wound outwards, also where the
// grid's edge cuts it, has sub-voxel vertices and has no degenerate triangle. A region with
// nothing in it is an error.
#pragma once

#include "renderer/model/mesh.h"
#include "server/analysis/morphology/field.h"

// Around the values at or above `threshold`.
Mesh *surface_of_volume(const Volume *volume, int phase, double threshold, Error *error);
Mesh *surface_of_field(const Field *field, double level, Error *error);

// Around the voxels with this label, or with any for 0. It is smooth, without terraces, and keeps
// the volume of what is thin as well as of what is thick.
Mesh *surface_of_mask(const Mask *mask, uint8_t label, Error *error);

// For a mask that a threshold made, on a crop of the scan's grid. With thin slices it keeps the
// scan's finer detail; with thick ones it is the mask's surface. The mask must not be shared:
// slices that reading the scan blended are redrawn in it.
Mesh *surface_of_thresholded(Mask *mask, const Volume *volume, double threshold, Error *error);

// The wall of a lumen of air or contrast, for the endoscope. It lies on the scan's own edge where
// there is one near the mask's. Thin branches stay open, also where voxels meet only at a corner.
Mesh *surface_of_lumen(const Mask *lumen, const Volume *volume, Error *error);

// Sets mesh->values to the scan's mean value from half of `depth_mm` to `depth_mm` behind the
// surface, along the normals. For a mesh that is not yet shared.
bool surface_sample_behind(Mesh *mesh, const Volume *volume, double depth_mm, Error *error);
