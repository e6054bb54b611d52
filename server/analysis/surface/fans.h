// The triangles around each vertex of a mesh.
#pragma once

#include "renderer/model/mesh.h"

// A triangle seen from one corner: its other two, anticlockwise.
typedef struct {
    uint32_t next, last;
} Blade;

// Vertex v has the blades from start[v] up to start[v + 1], in no order. On a closed mesh each of
// its neighbours is the `next` of exactly one.
typedef struct {
    size_t vertex_count;
    uint32_t *start;
    Blade *blades;
} Fans;

Fans *fans_create(const Mesh *mesh, Error *error);
void fans_destroy(Fans *fans);
DEFINE_SCOPED(Fans, fans_destroy)

// Calls `body` for each stretch of vertices, on all cores.
void vertices_for(size_t count, void (*body)(void *context, size_t first, size_t end),
                  void *context);

// Replaces each vertex's `width` numbers, at most 3, by their mean over it and its neighbours.
bool fans_average(const Fans *fans, float *numbers, int width, int passes, Error *error);

// Whether the triangles around each vertex form one closed ring, all wound the same way.
bool fans_are_watertight(const Fans *fans);
