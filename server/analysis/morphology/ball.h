// Morphology by a true ball. The time does not depend on the radius, and no distance map is kept.
// Each result is a new mask of label 1 on the same grid. The grid's edge does not erode.
#pragma once

#include "renderer/model/mask.h"

Mask *mask_dilate(const Mask *mask, double radius_mm, Error *error);
Mask *mask_erode(const Mask *mask, double radius_mm, Error *error);
Mask *mask_open(const Mask *mask, double radius_mm, Error *error);
// The ball may roll outside the grid, so a tight crop closes as the whole scan would.
Mask *mask_close(const Mask *mask, double radius_mm, Error *error);
