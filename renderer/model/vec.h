// Points, directions and poses in double precision, which cglm lacks. Unless a name says otherwise
// they are patient coordinates in mm: +x is the patient's left, +y the back, +z the head (LPS).
#pragma once

#include <math.h>
#include <stdbool.h>

typedef struct {
    double x, y, z;
} Vec3;

static inline Vec3 vec_make(double x, double y, double z) {
    Vec3 v = {x, y, z};
    return v;
}
static inline Vec3 vec_load(const float *xyz) {
    return vec_make(xyz[0], xyz[1], xyz[2]);
}
static inline void vec_store(float *xyz, Vec3 v) {
    xyz[0] = (float)v.x, xyz[1] = (float)v.y, xyz[2] = (float)v.z;
}
static inline double vec_part(Vec3 v, int axis) {
    return axis == 0 ? v.x : axis == 1 ? v.y : v.z;
}
static inline Vec3 vec_add(Vec3 a, Vec3 b) {
    return vec_make(a.x + b.x, a.y + b.y, a.z + b.z);
}
static inline Vec3 vec_sub(Vec3 a, Vec3 b) {
    return vec_make(a.x - b.x, a.y - b.y, a.z - b.z);
}
static inline Vec3 vec_scale(Vec3 v, double factor) {
    return vec_make(v.x * factor, v.y * factor, v.z * factor);
}
// from + direction * distance
static inline Vec3 vec_along(Vec3 from, Vec3 direction, double distance) {
    return vec_add(from, vec_scale(direction, distance));
}
static inline Vec3 vec_mix(Vec3 a, Vec3 b, double t) {
    return vec_along(a, vec_sub(b, a), t);
}
static inline double vec_dot(Vec3 a, Vec3 b) {
    return a.x * b.x + a.y * b.y + a.z * b.z;
}
static inline Vec3 vec_cross(Vec3 a, Vec3 b) {
    return vec_make(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x);
}
static inline double vec_length(Vec3 v) {
    return sqrt(vec_dot(v, v));
}
static inline double vec_distance(Vec3 a, Vec3 b) {
    return vec_length(vec_sub(a, b));
}
// The zero vector stays zero.
static inline Vec3 vec_unit(Vec3 v) {
    double length = vec_length(v);
    return length > 0 ? vec_scale(v, 1 / length) : v;
}
// What is left of `v` at right angles to the unit vector `axis`.
static inline Vec3 vec_reject(Vec3 v, Vec3 axis) {
    return vec_along(v, axis, -vec_dot(v, axis));
}
static inline double clamp(double value, double low, double high) {
    return value > low ? (value < high ? value : high) : low;
}
static inline double radians(double angle) {
    return angle * (M_PI / 180);
}
static inline double degrees(double angle) {
    return angle * (180 / M_PI);
}

// Some unit vector at right angles to `v`.
Vec3 vec_perpendicular(Vec3 v);
// Right-handed about the unit vector `axis`. Angles are in radians.
Vec3 vec_rotate(Vec3 v, Vec3 axis, double angle);
double vec_angle(Vec3 a, Vec3 b);

// A rigid motion, perhaps with a mirroring: where the three axes and the origin go.
typedef struct {
    Vec3 axis[3];
    Vec3 origin;
} Pose;

Pose pose_identity(void);
Pose pose_rotation(Vec3 centre, Vec3 axis, double angle);
Vec3 pose_point(const Pose *pose, Vec3 point);
Vec3 pose_direction(const Pose *pose, Vec3 direction);
// `first`, then `second`.
Pose pose_then(const Pose *first, const Pose *second);
Pose pose_inverse(const Pose *pose);
bool pose_mirrors(const Pose *pose);
