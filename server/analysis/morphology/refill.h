// A series with uneven steps is resampled when it is read, by blending neighbouring slices. A
// threshold turns those blends into terraces as tall as the steps were.
#pragma once

#include "renderer/model/mask.h"
#include "renderer/model/volume.h"

// Finds the blended slices of the scan, and redraws them in a mask on a crop of its grid by
// interpolating the distance maps of the slices that were measured. Returns the longest step in
// mm, or 0 if it found none and changed nothing.
double mask_refill_slices(Mask *mask, const Volume *volume);
