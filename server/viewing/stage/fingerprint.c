// A view is drawn again when its fingerprint changes, so nothing has to know which event touches
// which view. Structs with padding are taken member by member.
#include "server/viewing/stage/compose.h"

// FNV-1a
static void mix_bytes(uint64_t *hash, const void *data, size_t size) {
    for (size_t i = 0; i < size; i++)
        *hash = (*hash ^ ((const uint8_t *)data)[i]) * 0x100000001B3;
}

#define MIX(hash, value) mix_bytes(hash, &(value), sizeof(value))
#define MIX_NUMBERS(hash, ...)                                                                     \
    mix_bytes(hash, (double[]){__VA_ARGS__}, sizeof((double[]){__VA_ARGS__}))

static void mix_object(uint64_t *hash, const Shared *object, const Pose *pose, Colour colour) {
    MIX(hash, object->serial);
    MIX(hash, colour);
    if (pose)
        MIX(hash, *pose);
}

static void mix_rays(uint64_t *hash, const Rays *rays) {
    MIX_NUMBERS(hash, rays->mode, rays->mask ? (double)rays->mask->shared.serial : 0);
    for (int i = 0; rays->mode == RAYS_SHADED && rays->transfer && i < rays->transfer->count; i++) {
        const TransferPoint *point = &rays->transfer->points[i];
        MIX_NUMBERS(hash, point->value, point->opacity);
        MIX(hash, point->colour);
    }
    for (int i = 0; rays->mode == RAYS_ISOSURFACES && i < rays->isosurface_count; i++) {
        const Isosurface *surface = &rays->isosurfaces[i];
        MIX_NUMBERS(hash, surface->value, surface->opacity, surface->gloss);
        MIX(hash, surface->colour);
    }
}

static void mix_cut(uint64_t *hash, const Cut *cut) {
    MIX_NUMBERS(hash, cut->shape, cut->keep, cut->full_slice);
    MIX(hash, cut->centre);
    MIX(hash, cut->axis);
    MIX(hash, cut->normal);
    MIX(hash, cut->half_mm);
}

// Sliding along a plane changes its camera only by rounding, which is no reason to draw it again.
static void mix_camera(uint64_t *hash, const Camera *camera) {
    const Vec3 points[] = {camera->position, camera->look_at, camera->up};
    for (size_t i = 0; i < COUNT_OF(points); i++)
        for (int axis = 0; axis < 3; axis++)
            MIX_NUMBERS(hash, (double)llround(vec_part(points[i], axis) * 1e6));
    MIX_NUMBERS(hash, camera->fov, camera->height_mm);
    MIX(hash, camera->frustum);
}

uint64_t composition_fingerprint(const Composition *composition) {
    const Scene *scene = &composition->scene;
    uint64_t hash = 0xCBF29CE484222325;
    bool windowed = scene->slice.shown || scene->reformat.row_count || scene->cut.shape ||
                    scene->rays.mode == RAYS_MIP;
    MIX_NUMBERS(&hash, scene->width, scene->height, scene->transparent, scene->light_reach_mm,
                scene->slice.shown, scene->slice.slab_mm, scene->slice.slab_mode,
                scene->reformat.width_mm);
    for (int eye = 0; eye < composition->eye_count; eye++)
        mix_camera(&hash, &composition->eyes[eye]);
    if (windowed)
        MIX(&hash, scene->window);
    if (windowed || scene->rays.mode)
        MIX_NUMBERS(&hash, scene->phase, (double)scene->volume->shared.serial);
    if (scene->cut.shape)
        mix_cut(&hash, &scene->cut);
    mix_rays(&hash, &scene->rays);
    mix_bytes(&hash, scene->reformat.rows, scene->reformat.row_count * sizeof(ReformatRow));
    for (int i = 0; i < scene->surface_count; i++) {
        const Surface *surface = &scene->surfaces[i];
        mix_object(&hash, &surface->mesh->shared, surface->pose, surface->colour);
        MIX_NUMBERS(&hash, surface->opacity, surface->inside, surface->unlit, surface->glows,
                    surface->uncut, surface->value_low, surface->value_high);
    }
    for (int i = 0; i < scene->overlay_count; i++) {
        const Overlay *overlay = &scene->overlays[i];
        mix_object(&hash, &overlay->mask->shared, overlay->pose, overlay->colour);
        MIX_NUMBERS(&hash, overlay->label, overlay->fill, overlay->outline);
    }
    return hash;
}
