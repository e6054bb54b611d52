// Left, right, front, back and true scale in every view. The expected places are written out from
// the radiological conventions, not computed with the cameras under test.
#include "tests/unit/renderer/scenes.h"

// To the patient's left, front and head, each by a different distance.
static const Vec3 MARKER = {22, -14, 8};
static const double RADIUS_MM = 7;
// Right and up in the picture, in mm, for the axial, coronal and sagittal view.
static const double SEEN_AT[3][2] = {{22, 14}, {22, 8}, {-14, 8}};
static const Transfer STEP = {2, {{0, 0, {1, 1, 1}}, {1, 1, {1, 1, 1}}}};

enum { SLICE, SLAB, MIP, SHADED, ISOSURFACE, SURFACE, LUMEN, SECTION, VIEW_COUNT };

static double marker_value(Vec3 point, int phase) {
    return phase - 1000 + 2000 * soft_ball(point, MARKER, RADIUS_MM);
}

// Right and up from the middle, and the diameter of a disc of the same area, in mm.
static Vec3 measure_spot(const Image *image, int threshold) {
    double count = 0, right = 0, up = 0;
    for (int y = 0; y < image->height; y++)
        for (int x = 0; x < image->width; x++)
            if (image_pixel(image, x, y).red > threshold)
                count++, right += x + 0.5 - image->width / 2.0, up += image->height / 2.0 - y - 0.5;
    return vec_make(right / count / 2, up / count / 2, sqrt(count / M_PI));
}

static Scene view_of_marker(int view, StandardPlane plane, const Volume *volume, Surface *surface) {
    Scene scene = standard_scene(plane, volume);
    scene.width = 190;
    scene.window = (Window){0, 2000};
    Vec3 forward = camera_basis(&scene.camera).forward;
    if (view == SLICE)
        scene.camera = camera_standard(plane, vec_scale(forward, vec_dot(MARKER, forward)), 80);
    scene.slice = (Slice){view <= SLAB, view == SLAB ? 70 : 0};
    if (view >= MIP && view <= ISOSURFACE)
        scene.rays = (Rays){view == MIP      ? RAYS_MIP
                            : view == SHADED ? RAYS_SHADED
                                             : RAYS_ISOSURFACES,
                            &STEP,
                            {{0, WHITE}},
                            1};
    surface->inside = view == LUMEN;
    scene.surfaces = surface, scene.surface_count = view >= SURFACE;
    if (view == SECTION)
        scene.cut = (Cut){CUT_PLANE, MARKER, vec_scale(forward, -1)};
    return scene;
}

static void check_every_view(Renderer *renderer, Grid grid) {
    SCOPED(Volume) volume = make_volume(grid, marker_value);
    SCOPED(Mesh) mesh = surface_of_volume(volume, 0, 0, NULL);
    for (int view = 0; view < VIEW_COUNT; view++) {
        for (int plane = 0; plane < 3; plane++) {
            Surface surface = {mesh, .colour = WHITE};
            Scene scene = view_of_marker(view, plane, volume, &surface);
            SCOPED(Image) image = draw(renderer, &scene);
            Vec3 spot = measure_spot(image, view <= MIP ? 127 : 25);
            if (!(hypot(spot.x - SEEN_AT[plane][0], spot.y - SEEN_AT[plane][1]) < 0.1 &&
                  fabs(spot.z - 2 * RADIUS_MM) < 0.3))
                fail_msg("view %d of plane %d shows %.2f mm at %.2f, %.2f", view, plane, spot.z,
                         spot.x, spot.y);
        }
    }
}

TEST(an_upright_scan) {
    check_every_view(*state, grid_make(80, 70, 40, 0.9, 0.8, 1.4));
}

TEST(a_prone_feet_first_scan) {
    check_every_view(*state, turned(grid_make(80, 70, 40, 0.9, 0.8, 1.4), vec_make(1, 0, 0), M_PI));
}

TEST(an_oblique_scan) {
    check_every_view(*state, turned(grid_make(80, 90, 56, 0.9, 0.8, 1.4), vec_make(1, 2, 3), 2));
}

// Heading for the feet with the front up, as a bronchoscopist stands, the patient's left is on
// the left.
TEST(the_endoscope_sees_left_on_the_left) {
    SCOPED(Mesh) wall = mesh_tube((Vec3[]){{0, 0, 10}, {0, 0, -80}}, 2, 10, NULL);
    SCOPED(Mesh) polyp = mesh_ball(vec_make(6, -3, -20), 1, NULL);
    Surface surfaces[] = {{wall, .colour = GREEN, .inside = true}, {polyp, .colour = RED}};
    Scene scene = {200,
                   200,
                   {{0, 0, 0}, {0, 0, -1}, {0, -1, 0}, 90},
                   .surfaces = surfaces,
                   .surface_count = 2,
                   .light_reach_mm = 35};
    SCOPED(Image) image = draw(*state, &scene);
    Vec3 spot = measure_spot(image, 10);
    assert_near(2 * spot.x, -100 * 6 / 20.0, 0.3);
    assert_near(2 * spot.y, 100 * 3 / 20.0, 0.3);
    assert_true(image_pixel(image, 100, 190).green > image_pixel(image, 100, 120).green + 20);
}

TEST(an_off_axis_eye_sees_surfaces_and_rays_in_the_same_place) {
    SCOPED(Volume) volume = make_volume(grid_make(70, 50, 40, 1, 1, 1), marker_value);
    SCOPED(Mesh) mesh = mesh_ball(MARKER, RADIUS_MM, NULL);
    for (int view = SHADED; view <= SURFACE; view++) {
        Scene scene = view_of_marker(view, PLANE_CORONAL, volume, &(Surface){mesh});
        scene.camera =
            (Camera){{0, -214, 0}, {0, 0, 0}, {0, 0, 1}, .frustum = {-0.075, 0.4, -0.3, 0.1}};
        SCOPED(Image) image = draw(*state, &scene);
        Vec3 spot = measure_spot(image, 25);
        // At 200 mm the picture spans 95 by 80 mm, and its middle is at 32.5, -20.
        assert_near(spot.x, 22 - 32.5, 0.15);
        assert_near(spot.y, 8 + 20, 0.15);
    }
}

TEST(a_mirrored_fragment_changes_side_and_stays_solid) {
    SCOPED(Mesh) mesh = mesh_ball(MARKER, RADIUS_MM, NULL);
    Pose mirror = pose_identity();
    mirror.axis[0].x = -1;
    Scene scene = standard_scene(PLANE_CORONAL, NULL);
    scene.surfaces = &(Surface){mesh, &mirror}, scene.surface_count = 1;
    SCOPED(Image) image = draw(*state, &scene);
    assert_near(measure_spot(image, 25).x, -22, 0.1);
    Pick pick;
    assert_true(renderer_pick(*state, &scene, 80 - 44, 80 - 16, &pick));
    assert_vec_near(pick.point, vec_make(-22, -21, 8), 0.1);
    assert_vec_near(pick.original, vec_make(22, -21, 8), 0.1);
    assert_true(pick.normal.y < -0.95);
}

TEST(picking_finds_the_marker_in_every_view) {
    SCOPED(Volume) volume = make_volume(grid_make(70, 50, 40, 1, 1, 1), marker_value);
    SCOPED(Mesh) mesh = mesh_ball(MARKER, RADIUS_MM, NULL);
    const struct {
        PickKind kind;
        double y, tolerance;
    } expected[VIEW_COUNT] = {{PICK_SLICE, -14, 1e-6}, {PICK_SLICE, 0, 1e-6},
                              {PICK_VOLUME, -14, 6},   {PICK_VOLUME, -21, 0.7},
                              {PICK_VOLUME, -21, 0.1}, {PICK_SURFACE, -21, 0.1},
                              {PICK_SURFACE, -7, 0.1}, {PICK_CUT_FACE, -14, 1e-3}};
    for (int view = 0; view < VIEW_COUNT; view++) {
        Scene scene = view_of_marker(view, PLANE_CORONAL, volume, &(Surface){mesh});
        Pick pick;
        assert_true(renderer_pick(*state, &scene, 95 + 44, 80 - 16, &pick));
        assert_int_equal(pick.kind, expected[view].kind);
        assert_vec_near(pick.point, vec_make(22, expected[view].y, 8), expected[view].tolerance);
        assert_int_equal(renderer_pick(*state, &scene, 20, 120, &pick), view <= SLAB);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_upright_scan),
        cmocka_unit_test(a_prone_feet_first_scan),
        cmocka_unit_test(an_oblique_scan),
        cmocka_unit_test(the_endoscope_sees_left_on_the_left),
        cmocka_unit_test(an_off_axis_eye_sees_surfaces_and_rays_in_the_same_place),
        cmocka_unit_test(a_mirrored_fragment_changes_side_and_stays_solid),
        cmocka_unit_test(picking_finds_the_marker_in_every_view),
    };
    return cmocka_run_group_tests(tests, start_renderer, stop_renderer);
}
