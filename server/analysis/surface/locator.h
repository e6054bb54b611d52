// Finds points on a mesh in microseconds. Any number of threads may ask at once.
#pragma once

#include "renderer/model/mesh.h"

typedef struct MeshLocator MeshLocator;

typedef struct {
    Vec3 point;
    Vec3 normal;     // The mesh's normals, interpolated: out of the enclosed region.
    double distance; // From the point asked about, or from the ray's start.
    size_t triangle;
} MeshHit;

// Retains the mesh.
MeshLocator *locator_create(const Mesh *mesh, Error *error);
void locator_destroy(MeshLocator *locator);
DEFINE_SCOPED(MeshLocator, locator_destroy)
const Mesh *locator_mesh(const MeshLocator *locator);

// Each is false if nothing lies within reach, which may be INFINITY. Both sides of a triangle
// count.
bool locator_nearest(const MeshLocator *locator, Vec3 point, double reach_mm, MeshHit *hit);
bool locator_ray(const MeshLocator *locator, Vec3 from, Vec3 direction, double reach_mm,
                 MeshHit *hit);
bool locator_segment(const MeshLocator *locator, Vec3 from, Vec3 to, MeshHit *hit);

// Whether a closed mesh encloses the point.
bool locator_encloses(const MeshLocator *locator, Vec3 point);
