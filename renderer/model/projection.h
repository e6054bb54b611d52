// A camera worked out for one picture size. Eye space has x to the right, y down and z, the depth,
// along the line of sight, all in mm. A point is seen at pixel centre + scale * (x, y) / w, where w
// is its depth in perspective and 1 in parallel projection.
#pragma once

#include "renderer/model/bounds.h"
#include "renderer/model/camera.h"

typedef struct {
    int width, height;
    bool parallel;
    Pose to_patient, to_eye;
    double scale[2], centre[2];
} Projection;

// The points origin + depth * direction.
typedef struct {
    Vec3 origin, direction;
} Sight;

// Nothing nearer than this is drawn.
static const double NEAREST_DEPTH_MM = 0.05;

Projection projection_make(const Camera *camera, int width, int height);
// Another picture at the same scale, whose corner lies at (x, y) in this one.
Projection projection_part(const Projection *projection, double x, double y, int width, int height);
Sight projection_sight(const Projection *projection, double x, double y);
// The pixels that a box in eye space may cover.
PixelRect projection_cover(const Projection *projection, Bounds box);
// x and y in pixels and z the depth, for a patient point in front of the camera.
Vec3 projection_pixel(const Projection *projection, Vec3 point);
