// A path over a closed mesh, as the places where it crosses edges.
#pragma once

#include "server/analysis/surface/fans.h"

#define TRAIL_END UINT32_MAX

// On the edge from `a` to `b`. At a vertex both are that vertex, and at the trail's two ends both
// are TRAIL_END. Each stop shares a triangle with the next.
typedef struct {
    uint32_t a, b;
    Vec3 point;
} Stop;

typedef ARRAY(Stop) Trail;

// Shortens the trail between its ends until it is nearly straight on the surface.
void trail_tighten(Trail *trail, const Mesh *mesh, const Fans *fans);

// A point's place beside an edge: how far along it, and how far off it, in lengths of that edge.
typedef struct {
    double along, off;
} Beside;

static inline Beside beside_edge(Vec3 point, Vec3 a, Vec3 b) {
    Vec3 edge = vec_sub(b, a), from = vec_sub(point, a);
    double per_square = 1 / vec_dot(edge, edge);
    return (Beside){vec_dot(from, edge) * per_square,
                    vec_length(vec_cross(from, edge)) * per_square};
}

// Where the line between two points on opposite sides of an edge meets it.
static inline double straight_across(Beside one, Beside other) {
    return (one.along * other.off + other.along * one.off) / (one.off + other.off);
}
