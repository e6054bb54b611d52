#include "renderer/model/vec.h"

Vec3 vec_perpendicular(Vec3 v) {
    Vec3 other = fabs(v.x) < fabs(v.z) ? (Vec3){1, 0, 0} : (Vec3){0, 0, 1};
    Vec3 across = vec_cross(v, other);
    return vec_length(across) > 0 ? vec_unit(across) : (Vec3){1, 0, 0};
}

Vec3 vec_rotate(Vec3 v, Vec3 axis, double angle) {
    Vec3 across = vec_reject(v, axis);
    return vec_along(vec_along(v, across, cos(angle) - 1), vec_cross(axis, v), sin(angle));
}

double vec_angle(Vec3 a, Vec3 b) {
    return atan2(vec_length(vec_cross(a, b)), vec_dot(a, b));
}

Pose pose_identity(void) {
    return (Pose){{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, {0, 0, 0}};
}

Pose pose_rotation(Vec3 centre, Vec3 axis, double angle) {
    Pose pose = pose_identity();
    for (int a = 0; a < 3; a++)
        pose.axis[a] = vec_rotate(pose.axis[a], axis, angle);
    pose.origin = vec_sub(centre, pose_direction(&pose, centre));
    return pose;
}

Vec3 pose_direction(const Pose *pose, Vec3 direction) {
    Vec3 sum = vec_along(vec_scale(pose->axis[0], direction.x), pose->axis[1], direction.y);
    return vec_along(sum, pose->axis[2], direction.z);
}

Vec3 pose_point(const Pose *pose, Vec3 point) {
    return vec_add(pose->origin, pose_direction(pose, point));
}

Pose pose_then(const Pose *first, const Pose *second) {
    Pose both = {.origin = pose_point(second, first->origin)};
    for (int a = 0; a < 3; a++)
        both.axis[a] = pose_direction(second, first->axis[a]);
    return both;
}

Pose pose_inverse(const Pose *pose) {
    Pose inverse = {0};
    for (int a = 0; a < 3; a++)
        inverse.axis[a] = (Vec3){vec_part(pose->axis[0], a), vec_part(pose->axis[1], a),
                                 vec_part(pose->axis[2], a)};
    inverse.origin = vec_scale(pose_direction(&inverse, pose->origin), -1);
    return inverse;
}

bool pose_mirrors(const Pose *pose) {
    return vec_dot(vec_cross(pose->axis[0], pose->axis[1]), pose->axis[2]) < 0;
}
