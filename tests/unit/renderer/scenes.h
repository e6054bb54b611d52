// Volumes with known contents, and ways to measure pictures of them.
#pragma once

#include "renderer/renderer.h"
#include "server/analysis/surface/shapes.h"
#include "server/analysis/surface/surface.h"
#include "tests/support/check.h"

#define FIXTURE static inline __attribute__((unused))

static const Colour WHITE = {1, 1, 1}, RED = {1, 0, 0}, GREEN = {0, 1, 0};

FIXTURE Volume *make_phases(Grid grid, int phases, double (*value)(Vec3 point, int phase)) {
    Volume *volume = volume_create(&grid, phases, NULL);
    int16_t *to = volume->samples;
    for (int phase = 0; phase < phases; phase++)
        for (int k = 0; k < grid.size[2]; k++)
            for (int j = 0; j < grid.size[1]; j++)
                for (int i = 0; i < grid.size[0]; i++)
                    *to++ =
                        (int16_t)lround(value(grid_to_patient(&grid, vec_make(i, j, k)), phase));
    volume->modality = MODALITY_CT;
    volume_finish(volume);
    return volume;
}

FIXTURE Volume *make_volume(Grid grid, double (*value)(Vec3 point, int phase)) {
    return make_phases(grid, 1, value);
}

// From 1 inside a ball to 0 outside, over 3 mm.
FIXTURE double soft_ball(Vec3 point, Vec3 centre, double radius) {
    return clamp(0.5 + (radius - vec_distance(point, centre)) / 3, 0, 1);
}

// The grid turned about its centre, so that no axis is the patient's.
FIXTURE Grid turned(Grid grid, Vec3 axis, double angle) {
    Pose turn = pose_rotation(grid_centre(&grid), vec_unit(axis), angle);
    grid.origin = pose_point(&turn, grid.origin);
    for (int i = 0; i < 3; i++)
        grid.axis[i] = pose_direction(&turn, grid.axis[i]);
    return grid;
}

// One pixel is half a millimetre, and the patient's origin is at (80, 80).
FIXTURE Scene standard_scene(StandardPlane plane, const Volume *volume) {
    return (Scene){.width = 160,
                   .height = 160,
                   .volume = volume,
                   .camera = camera_standard(plane, vec_make(0, 0, 0), 80)};
}

FIXTURE Image *draw(Renderer *renderer, const Scene *scene) {
    Error error;
    Image *image = renderer_render(renderer, scene, &error);
    assert_ok(image, error);
    return image;
}

// The pixel at `right` and `up` mm from the middle of a standard scene.
FIXTURE Pixel pixel_at(const Image *image, double right, double up) {
    return image_pixel(image, (int)(80 + 2 * right), (int)(80 - 2 * up));
}

FIXTURE bool is_grey(Pixel pixel) {
    return pixel.red == pixel.green && pixel.green == pixel.blue;
}

FIXTURE int count_brighter(const Image *image, int red) {
    int count = 0;
    for (int y = 0; y < image->height; y++)
        for (int x = 0; x < image->width; x++)
            count += image_pixel(image, x, y).red > red;
    return count;
}

FIXTURE int start_renderer(void **state) {
    *state = renderer_create(NULL, NULL);
    return *state ? 0 : -1;
}

FIXTURE int stop_renderer(void **state) {
    renderer_destroy(*state);
    return 0;
}
