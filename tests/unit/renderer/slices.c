#include "tests/unit/renderer/scenes.h"

// One grey level for every ten values from 0 up.
static const Window LEVELS = {1275, 2550};

static double ramp(Vec3 point, int phase) {
    return 1200 + 10 * point.x - 7 * point.y + 12 * point.z + 300 * phase;
}

static Scene slice(StandardPlane plane, const Volume *volume) {
    Scene scene = standard_scene(plane, volume);
    scene.slice.shown = true, scene.window = LEVELS;
    return scene;
}

static int level_at(Renderer *renderer, const Scene *scene, double right, double up) {
    SCOPED(Image) image = draw(renderer, scene);
    return pixel_at(image, right, up).red;
}

TEST(every_vector_width_shows_the_value_under_each_pixel) {
    SCOPED(Volume) volume =
        make_volume(turned(grid_make(50, 60, 40, 1, 0.9, 1.2), vec_make(3, 1, 2), 1), ramp);
    for (Caster caster = CASTER_PORTABLE; caster <= CASTER_AVX512; caster++) {
        SCOPED(Renderer) renderer = renderer_create(&(RendererOptions){.caster = caster}, NULL);
        Scene scene = {75,
                       61,
                       {{30, -70, 50}, {1, 2, 3}, {0, 0, 1}, 50},
                       .volume = volume,
                       .window = LEVELS,
                       .slice = {true}};
        SCOPED(Image) image = renderer ? draw(renderer, &scene) : NULL;
        for (int at = 0; image && at < 75 * 61; at++) {
            int x = at % 75, y = at / 75;
            Pick pick;
            renderer_pick(renderer, &scene, x + 0.5, y + 0.5, &pick);
            assert_near(image->pixels[at], volume_at(volume, 0, pick.point, 0) / 10, 0.51);
        }
        assert_true(!image || image_is_grey(image));
    }
}

TEST(slabs_take_the_maximum_minimum_or_mean) {
    SCOPED(Volume) volume = make_volume(grid_make(40, 40, 40, 1, 1, 1), ramp);
    const double heights[] = {[SLAB_MAXIMUM] = 10, [SLAB_MINIMUM] = -10, [SLAB_MEAN] = 0};
    for (SlabMode mode = 0; mode < 3; mode++) {
        Scene scene = slice(PLANE_AXIAL, volume);
        scene.slice = (Slice){true, 20, mode};
        assert_near(level_at(*state, &scene, 0, 0),
                    ramp(vec_make(0.25, 0.25, heights[mode]), 0) / 10, 0.6);
        // What sticks out of the scan does not count as dark.
        scene.camera = camera_standard(PLANE_AXIAL, vec_make(0, 0, 19), 80);
        assert_true(level_at(*state, &scene, 0, 0) > 129);
    }
}

static double padded(Vec3 point, int phase __attribute__((unused))) {
    return point.z > 0 ? 2024 : -3024;
}

TEST(a_mean_takes_padding_for_air) {
    SCOPED(Volume) volume = make_volume(grid_make(40, 40, 40, 1, 1, 1), padded);
    Scene scene = slice(PLANE_AXIAL, volume);
    scene.slice = (Slice){true, 19, SLAB_MEAN};
    assert_near(level_at(*state, &scene, 0, 0), (2024 - 1024) / 2.0 / 10, 1);
}

static double bowl(Vec3 point, int phase) {
    return phase + 4 * point.z * point.z;
}

// Midway between slices 10 mm apart, a straight line would be 100 too high.
TEST(thick_slices_are_joined_by_cubics) {
    Grid grids[3] = {grid_make(20, 20, 9, 1, 1, 10),
                     turned(grid_make(20, 9, 20, 1, 10, 1), vec_make(1, 0, 0), M_PI / 2),
                     turned(grid_make(9, 20, 20, 10, 1, 1), vec_make(0, 1, 0), M_PI / 2)};
    for (int i = 0; i < 3; i++) {
        SCOPED(Volume) volume = make_volume(grids[i], bowl);
        Scene scene = slice(PLANE_CORONAL, volume);
        assert_near(level_at(*state, &scene, 0, 15), 0.4 * 14.75 * 14.75, 0.6);
        scene.slice.shown = false, scene.rays.mode = RAYS_MIP;
        assert_near(level_at(*state, &scene, 0, 15), 0.4 * 14.75 * 14.75, 1);
    }
}

TEST(phases_blend_and_the_last_leads_to_the_first) {
    SCOPED(Volume) volume = make_phases(grid_make(20, 1, 20, 1, 1, 1), 3, ramp);
    const double phases[][2] = {{0, 0}, {1.5, 45}, {2.25, 45}, {3, 0}, {-0.5, 30}};
    for (int n = 0; n < 10; n++) {
        Scene scene = slice(PLANE_CORONAL, volume);
        scene.slice.shown = n < 5, scene.rays.mode = RAYS_MIP;
        scene.camera.position.y -= 0.1;
        scene.phase = phases[n % 5][0];
        assert_near(level_at(*state, &scene, 0, 0), 120 + phases[n % 5][1], 0.6);
    }
}

TEST(an_inverted_volume_shows_low_values_white) {
    SCOPED(Volume) volume = make_volume(grid_make(60, 4, 4, 1, 1, 1), ramp);
    volume->inverted = true;
    Scene scene = slice(PLANE_CORONAL, volume);
    assert_near(level_at(*state, &scene, -20, 0), 255 - 100, 1);
    assert_int_equal(level_at(*state, &scene, 35, 0), 0);
}

TEST(overlays_and_contours_lie_where_their_masks_and_meshes_do) {
    SCOPED(Volume) volume = make_volume(grid_make(40, 40, 40, 2, 2, 2), ramp);
    Grid grid = grid_make(10, 10, 10, 1, 1, 1);
    SCOPED(Mask) mask = mask_create(&grid, NULL);
    memset(mask->labels, 2, grid_count(&grid));
    SCOPED(Mesh) mesh = mesh_ball(vec_make(-20, 6, 0), 10, NULL);
    Pose moved = pose_identity();
    moved.origin = vec_make(20, 0, 10);
    Overlay overlay = {mask, &moved, .colour = RED, .fill = 0.5, .outline = true};
    Scene scene = slice(PLANE_CORONAL, volume);
    scene.overlays = &overlay, scene.overlay_count = 1;
    scene.surfaces = &(Surface){mesh, .colour = GREEN}, scene.surface_count = 1;
    SCOPED(Image) image = draw(*state, &scene);
    assert_near(pixel_at(image, 20, 10).red - pixel_at(image, 20, 10).green, 128, 1);
    assert_int_equal(pixel_at(image, 24.9, 10).green, 0);
    assert_int_equal(pixel_at(image, 15.1, 10).green, 0);
    assert_true(is_grey(pixel_at(image, 25.1, 10)) && is_grey(pixel_at(image, 14.9, 10)));
    Pixel rim = pixel_at(image, -20 + 7.9, 0);
    assert_true(rim.green > rim.red + 150);
    assert_true(is_grey(pixel_at(image, -20 + 6.5, 0)) && is_grey(pixel_at(image, -20 + 9.5, 0)));

    overlay.label = 1, scene.surface_count = 0;
    SCOPED(Image) plain = draw(*state, &scene);
    assert_true(image_is_grey(plain));
}

static double radius_value(Vec3 point, int phase) {
    return phase + 50 * hypot(point.x, point.y);
}

TEST(a_curved_reformat_straightens_an_arc) {
    SCOPED(Volume) volume = make_volume(grid_make(80, 80, 3, 1, 1, 1), radius_value);
    ReformatRow rows[50];
    for (int i = 0; i < 50; i++) {
        Vec3 outward = vec_make(cos(i * 0.05), sin(i * 0.05), 0);
        rows[i] = (ReformatRow){vec_scale(outward, 25), outward};
    }
    Scene scene = {40, 120, .volume = volume, .window = LEVELS, .reformat = {rows, 50, 20}};
    SCOPED(Image) image = draw(*state, &scene);
    for (int y = 0; y < 120; y++)
        for (int x = 0; x < 40; x++)
            assert_near(image_pixel(image, x, y).red, 5 * (15.25 + x / 2.0), 0.7);
    Pick pick;
    assert_true(renderer_pick(*state, &scene, 40, 0, &pick));
    assert_vec_near(pick.point, vec_make(35, 0, 0), 1e-9);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_vector_width_shows_the_value_under_each_pixel),
        cmocka_unit_test(slabs_take_the_maximum_minimum_or_mean),
        cmocka_unit_test(a_mean_takes_padding_for_air),
        cmocka_unit_test(thick_slices_are_joined_by_cubics),
        cmocka_unit_test(phases_blend_and_the_last_leads_to_the_first),
        cmocka_unit_test(an_inverted_volume_shows_low_values_white),
        cmocka_unit_test(overlays_and_contours_lie_where_their_masks_and_meshes_do),
        cmocka_unit_test(a_curved_reformat_straightens_an_arc),
    };
    return cmocka_run_group_tests(tests, start_renderer, stop_renderer);
}
