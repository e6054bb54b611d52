// A small CT, in memory and as DICOM.
#pragma once

#include "renderer/model/volume.h"

// Oblique, 40 x 30 x `slices` voxels, no two of them alike. More slices extend fewer.
Volume *test_scan(int slices);
// Writes test_scan into a new scratch folder. One patient ID always gives the same UIDs.
// The path is valid as test_scratch's is.
const char *test_scan_folder(const char *patient_name, const char *patient_id, int slices);
void assert_same_volume(const Volume *actual, const Volume *expected);
