// The labelled voxels of a mask as a graph. A lumen fills a hundredth of its box, so working on its
// voxels alone is much faster than any transform of the box.
#pragma once

#include "renderer/model/mask.h"

enum { NO_NODE = -1 };

typedef struct {
    Grid grid;
    int count;
    int (*voxels)[3];
    float *depth_mm; // To the wall, a few percent long at most. The edge of the grid is a wall.
    int *numbers;    // One more than each voxel's node, on the grid with a border of one voxel.
} VoxelGraph;

// An empty mask is an error.
VoxelGraph *voxel_graph_create(const Mask *mask, Error *error);
void voxel_graph_destroy(VoxelGraph *graph);
DEFINE_SCOPED(VoxelGraph, voxel_graph_destroy)

Vec3 voxel_graph_position(const VoxelGraph *graph, int node);
int voxel_graph_nearest(const VoxelGraph *graph, Vec3 point);

// The ways from one node to all others that keep to the middle of the lumen.
typedef struct {
    int *previous;    // NO_NODE at the source and where there is no way.
    float *length_mm; // Along the way; negative where there is none.
} Ways;

Ways *voxel_graph_ways(const VoxelGraph *graph, int source, Error *error);
void ways_destroy(Ways *ways);
DEFINE_SCOPED(Ways, ways_destroy)
