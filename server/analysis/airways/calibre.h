// The true cross-section of a lumen, measured in the scan's values to a fraction of a voxel.
#pragma once

#include "renderer/model/mask.h"
#include "renderer/model/volume.h"
#include "server/analysis/airways/tree.h"

enum { CALIBRE_CONTOUR_POINTS = 72 };

typedef struct {
    Vec3 centre, normal; // The centre of area, and the unit normal of the plane.
    Vec3 contour[CALIBRE_CONTOUR_POINTS];
    double area_mm2;
    double diameter_mm;                      // Of the circle with that area.
    double min_diameter_mm, max_diameter_mm; // Between parallel jaws.
} Calibre;

// The section through `point` at right angles to `direction`. The mask says which lumen is meant;
// its edge is put halfway between the values of lumen and wall. Fails outside the lumen.
bool calibre_measure(const Volume *volume, const Mask *mask, Vec3 point, Vec3 direction,
                     Calibre *calibre, Error *error);

// The normal section to compare `place` with: the one of upper-quartile width in the same airway or
// vessel, within 40 mm and clear of junctions. Its `centre` says where it was taken.
bool calibre_reference(const Volume *volume, const Mask *mask, const Tree *tree, TreePlace place,
                       Calibre *reference, Error *error);

// In percent of the reference; 0 where the section is no narrower.
typedef struct {
    double by_area, by_diameter;
} Stenosis;

Stenosis calibre_stenosis(const Calibre *calibre, const Calibre *reference);
