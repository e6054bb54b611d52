// The larger vessels of the lungs as a light mesh, to show candidates among.
#pragma once

#include "renderer/model/mask.h"
#include "renderer/model/mesh.h"
#include "renderer/model/volume.h"

// Fails with ERROR_INPUT where the lungs hold nothing dense.
Mesh *vessels_surface(const Volume *volume, const Mask *lungs, Error *error);
