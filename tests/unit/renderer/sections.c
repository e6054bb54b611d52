#include "tests/unit/renderer/scenes.h"

static const Vec3 ORIGIN = {0, 0, 0};
static const Cut FRONT_HALF = {CUT_PLANE, {0, 0, 0}, {0, -1, 0}};

// Grey level 128 + 2 x through this window, so a cut face tells where it was sampled.
static const Window LEVELS = {1275, 2550};
static double ramp(Vec3 point, int phase) {
    return phase + 1280 + 20 * point.x;
}

static void assert_scan_at(const Image *image, double right, double up, double x) {
    Pixel pixel = pixel_at(image, right, up);
    assert_true(is_grey(pixel));
    assert_near(pixel.red, 128 + 2 * x, 1.01);
}

static void assert_red(Pixel pixel) {
    assert_true(pixel.red > 40 && pixel.green == 0);
}

// A wall from 20 to 30 mm around a cavity, in which a ball of 8 mm floats.
static Mesh *hollow_ball(void) {
    SCOPED(Mesh) outer = mesh_ball(ORIGIN, 30, NULL);
    SCOPED(Mesh) cavity = mesh_ball(ORIGIN, 20, NULL);
    SCOPED(Mesh) core = mesh_ball(ORIGIN, 8, NULL);
    mesh_reverse(cavity);
    return mesh_join((const Mesh *[]){outer, cavity, core}, 3, NULL);
}

static Scene section(const Volume *volume, const Surface *surfaces, int count, Cut cut) {
    Scene scene = standard_scene(PLANE_CORONAL, volume);
    scene.window = LEVELS, scene.surfaces = surfaces, scene.surface_count = count, scene.cut = cut;
    return scene;
}

TEST(solids_are_capped_and_cavities_stay_open) {
    SCOPED(Volume) volume = make_volume(grid_make(40, 40, 40, 2, 2, 2), ramp);
    SCOPED(Mesh) mesh = hollow_ball();
    Scene scene = section(volume, &(Surface){mesh, .colour = RED}, 1, FRONT_HALF);
    SCOPED(Image) image = draw(*state, &scene);
    assert_scan_at(image, 25, 0, 25);
    assert_scan_at(image, -3, 2, -3);
    assert_red(pixel_at(image, 14, 0));
    assert_int_equal(pixel_at(image, 35, 0).red, 0);
    // No crack opens between the cap and the clipped wall.
    for (int x = 22; x < 138; x++)
        for (int y = 76; y < 84; y++)
            assert_true(image_pixel(image, x, y).red > 0);

    scene.cut.full_slice = true;
    SCOPED(Image) full = draw(*state, &scene);
    assert_scan_at(full, 14, 0, 14);
    assert_scan_at(full, 35, 0, 35);
}

TEST(from_the_side_that_remains_there_is_no_cap) {
    SCOPED(Volume) volume = make_volume(grid_make(40, 40, 40, 2, 2, 2), ramp);
    SCOPED(Mesh) mesh = hollow_ball();
    Scene scene = section(volume, &(Surface){mesh, .colour = RED}, 1, FRONT_HALF);
    scene.cut.keep = true;
    SCOPED(Image) image = draw(*state, &scene);
    assert_red(pixel_at(image, 25, 0));
    assert_red(pixel_at(image, 0, 0));
}

TEST(a_solid_within_a_solid_keeps_its_own_cap) {
    SCOPED(Mesh) skin = mesh_ball(ORIGIN, 30, NULL);
    SCOPED(Mesh) bone = mesh_ball(ORIGIN, 10, NULL);
    Surface surfaces[] = {{bone, .colour = GREEN}, {skin, .colour = RED}};
    Scene scene = section(NULL, surfaces, 2, FRONT_HALF);
    SCOPED(Image) image = draw(*state, &scene);
    assert_red(pixel_at(image, 20, 0));
    assert_true(pixel_at(image, 5, 0).green > 100);
    Pick pick;
    assert_true(renderer_pick(*state, &scene, 90, 80, &pick));
    assert_int_equal(pick.surface, 0);

    surfaces[0].colour = RED;
    SCOPED(Image) alike = draw(*state, &scene);
    assert_int_equal(pixel_at(alike, 5, 0).red, pixel_at(alike, 20, 0).red);
}

TEST(a_box_is_taken_away_or_kept) {
    SCOPED(Volume) volume = make_volume(grid_make(40, 40, 40, 2, 2, 2), ramp);
    SCOPED(Mesh) mesh = mesh_ball(ORIGIN, 30, NULL);
    Scene scene = section(volume, &(Surface){mesh, .colour = RED}, 1,
                          (Cut){CUT_BOX, {20, -20, 20}, .half_mm = {20, 20, 20}});
    SCOPED(Image) notched = draw(*state, &scene);
    assert_scan_at(notched, 10, 10, 10);
    assert_red(pixel_at(notched, -10, 10));
    assert_red(pixel_at(notched, 10, -10));

    // A square of 20 mm on its corner, well inside the ball.
    scene.cut =
        (Cut){CUT_BOX, .axis = {{M_SQRT1_2, 0, M_SQRT1_2}, {0, 1, 0}, {-M_SQRT1_2, 0, M_SQRT1_2}},
              .half_mm = {10, 10, 10}, .centre = {0.1, 0, 0}, .keep = true};
    SCOPED(Image) block = draw(*state, &scene);
    assert_scan_at(block, 12, 0, 12);
    assert_int_equal(pixel_at(block, 9, 9).red, 0);
    assert_near(count_brighter(block, 0), 1600, 40);
}

TEST(a_moved_fragment_shows_the_scan_of_where_it_came_from) {
    SCOPED(Volume) volume = make_volume(grid_make(40, 40, 40, 2, 2, 2), ramp);
    SCOPED(Mesh) mesh = mesh_ball(vec_make(20, 0, 0), 10, NULL);
    Pose half_turn = pose_rotation(ORIGIN, vec_make(0, 1, 0), M_PI);
    Scene scene = section(volume, &(Surface){mesh, &half_turn}, 1, FRONT_HALF);
    SCOPED(Image) image = draw(*state, &scene);
    assert_scan_at(image, -25, 0, 25);
    assert_int_equal(pixel_at(image, 20, 0).red, 0);
}

TEST(the_pieces_of_a_surface_are_capped_as_one) {
    SCOPED(Mesh) whole = hollow_ball();
    SCOPED(Mesh) first = mesh_copy(whole, NULL);
    SCOPED(Mesh) rest = mesh_copy(whole, NULL);
    first->triangle_count /= 2, rest->triangle_count -= first->triangle_count;
    memcpy(rest->indices, whole->indices + 3 * first->triangle_count,
           3 * rest->triangle_count * sizeof(uint32_t));
    Scene joined = section(NULL, &(Surface){whole}, 1, FRONT_HALF);
    Scene pieces = section(NULL, (Surface[]){{first}, {rest}}, 2, FRONT_HALF);
    SCOPED(Image) a = draw(*state, &joined);
    SCOPED(Image) b = draw(*state, &pieces);
    assert_true(isinf(image_psnr(a, b)));
}

// The outline then passes behind the camera.
TEST(a_camera_low_over_the_cut_sees_it_in_true_perspective) {
    SCOPED(Volume) volume = make_volume(grid_make(40, 40, 40, 2, 2, 2), ramp);
    SCOPED(Mesh) mesh = hollow_ball();
    Scene scene = section(volume, &(Surface){mesh, .colour = RED}, 1, FRONT_HALF);
    scene.camera = (Camera){{-26, -4, 3}, {0, 3, 0}, {0.2, -1, 0.3}, 110};
    SCOPED(Image) image = draw(*state, &scene);
    int capped = 0;
    for (int at = 0; at < 160 * 160; at += 7) {
        int x = at % 160, y = at / 160;
        Ray ray = camera_ray(&scene.camera, 160, 160, x + 0.5, y + 0.5);
        Vec3 point = vec_along(ray.origin, ray.direction, -ray.origin.y / ray.direction.y);
        double radius = ray.direction.y > 0 ? vec_length(point) : INFINITY;
        Pixel pixel = image_pixel(image, x, y);
        if (radius < 7.7 || (radius > 20.3 && radius < 29.5)) {
            assert_near(pixel.green, 128 + 2 * point.x, 1.01);
            capped++;
        } else if ((radius > 8.3 && radius < 19.5) || radius > 30.3) {
            assert_int_equal(pixel.green, 0);
        }
    }
    assert_true(capped > 500);
}

static double dense_ball(Vec3 point, int phase) {
    return ramp(point, phase) * soft_ball(point, ORIGIN, 25);
}

TEST(a_cut_through_rays_shows_the_scan_where_they_are_solid) {
    SCOPED(Volume) volume = make_volume(grid_make(40, 40, 40, 2, 2, 2), dense_ball);
    Scene scene = section(volume, NULL, 0, FRONT_HALF);
    scene.rays = (Rays){RAYS_SHADED, &(Transfer){2, {{300, 0, RED}, {500, 0.9, RED}}}};
    SCOPED(Image) image = draw(*state, &scene);
    assert_scan_at(image, 15, 0, 15);
    assert_int_equal(pixel_at(image, 32, 0).red, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(solids_are_capped_and_cavities_stay_open),
        cmocka_unit_test(from_the_side_that_remains_there_is_no_cap),
        cmocka_unit_test(a_solid_within_a_solid_keeps_its_own_cap),
        cmocka_unit_test(a_box_is_taken_away_or_kept),
        cmocka_unit_test(a_moved_fragment_shows_the_scan_of_where_it_came_from),
        cmocka_unit_test(the_pieces_of_a_surface_are_capped_as_one),
        cmocka_unit_test(a_camera_low_over_the_cut_sees_it_in_true_perspective),
        cmocka_unit_test(a_cut_through_rays_shows_the_scan_where_they_are_solid),
    };
    return cmocka_run_group_tests(tests, start_renderer, stop_renderer);
}
