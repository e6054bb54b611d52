// Turns a skeleton of voxels into smooth, measured branches.
#pragma once

#include "server/analysis/airways/skeleton.h"
#include "server/analysis/airways/tree.h"

// An unnamed tree that is not yet shared. The skeleton has at least two points.
Tree *centreline_build(const Mask *mask, Skeleton *skeleton, Error *error);
