// A cut as a convex region, of which either the inside or the outside remains.
#pragma once

#include "renderer/model/scene.h"

// The points where dot(normal, point) + offset is positive. The normal has unit length.
typedef struct {
    Vec3 normal;
    double offset;
} HalfSpace;

typedef struct {
    int count; // 0 for no cut, 1 for a plane and 6 for a box.
    HalfSpace sides[6];
    bool keeps_inside;
} Clip;

typedef enum { CLIP_KEPT, CLIP_PARTLY, CLIP_REMOVED } ClipFate;

static inline double half_space_height(HalfSpace side, Vec3 point) {
    return vec_dot(side.normal, point) + side.offset;
}
HalfSpace half_space_through(Vec3 point, Vec3 normal);
HalfSpace half_space_moved(HalfSpace side, const Pose *pose);

Clip clip_from_cut(const Cut *cut);
Clip clip_moved(const Clip *clip, const Pose *pose);
// What happens to a ball. In doubt, CLIP_PARTLY.
ClipFate clip_fate(const Clip *clip, Vec3 centre, double radius);
