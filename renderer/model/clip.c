#include "renderer/model/clip.h"

HalfSpace half_space_through(Vec3 point, Vec3 normal) {
    normal = vec_unit(normal);
    return (HalfSpace){normal, -vec_dot(normal, point)};
}

HalfSpace half_space_moved(HalfSpace side, const Pose *pose) {
    Vec3 normal = pose_direction(pose, side.normal);
    return (HalfSpace){normal, side.offset - vec_dot(normal, pose->origin)};
}

Clip clip_from_cut(const Cut *cut) {
    Clip clip = {.keeps_inside = true};
    if (cut->shape == CUT_PLANE) {
        clip.sides[clip.count++] =
            half_space_through(cut->centre, vec_scale(cut->normal, cut->keep ? 1 : -1));
    } else if (cut->shape == CUT_BOX) {
        clip.keeps_inside = cut->keep;
        Pose upright = pose_identity();
        const Vec3 *axes = vec_length(cut->axis[0]) > 0 ? cut->axis : upright.axis;
        for (int side = 0; side < 6; side++) {
            Vec3 inward = vec_scale(axes[side / 2], side % 2 ? 1 : -1);
            clip.sides[side] = half_space_through(cut->centre, inward);
            clip.sides[side].offset += vec_part(cut->half_mm, side / 2);
        }
        clip.count = 6;
    }
    return clip;
}

Clip clip_moved(const Clip *clip, const Pose *pose) {
    Clip moved = *clip;
    for (int i = 0; i < clip->count; i++)
        moved.sides[i] = half_space_moved(clip->sides[i], pose);
    return moved;
}

ClipFate clip_fate(const Clip *clip, Vec3 centre, double radius) {
    if (clip->count == 0)
        return CLIP_KEPT;
    double depth = INFINITY;
    for (int i = 0; i < clip->count; i++)
        depth = fmin(depth, half_space_height(clip->sides[i], centre));
    if (fabs(depth) < radius)
        return CLIP_PARTLY;
    return (depth > 0) == clip->keeps_inside ? CLIP_KEPT : CLIP_REMOVED;
}
