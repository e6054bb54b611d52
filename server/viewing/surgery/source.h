#pragma once

#include "server/viewing/study/masks.h"

// The best surface that a region has: closed, and wound outwards.
Mesh *source_surface(Workspace *workspace, const RegionSource *source, const Progress *progress,
                     Error *error);
