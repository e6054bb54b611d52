#include "server/analysis/surface/locator.h"
#include "server/analysis/surface/parts.h"
#include "server/analysis/surface/shapes.h"
#include "server/analysis/surface/simplify.h"
#include "server/analysis/surface/smooth.h"
#include "server/analysis/surface/surface.h"
#include "tests/support/check.h"
#include "tests/support/shapes.h"

static const double BALL_MM3 = 4 * M_PI * 20 * 20 * 20 / 3;

// 0 inside the ball and `step` outside, with an edge 3 mm wide.
static Volume *ball_scan(const Grid *grid, double step) {
    Volume *volume = volume_create(grid, 1, NULL);
    for (int k = 0; k < grid->size[2]; k++)
        for (int j = 0; j < grid->size[1]; j++)
            for (int i = 0; i < grid->size[0]; i++) {
                double out = vec_length(grid_to_patient(grid, (Vec3){i, j, k})) - 20;
                volume->samples[grid_offset(grid, i, j, k)] = step * clamp(0.5 + out / 3, 0, 1);
            }
    volume_finish(volume);
    return volume;
}

static void assert_is_ball(const Mesh *mesh, double tolerance_mm, double tolerance_degrees) {
    assert_printable(mesh);
    assert_near(mesh_volume_mm3(mesh) / BALL_MM3, 1, 0.01);
    double radial = 0, angular = 0;
    for (size_t v = 0; v < mesh->vertex_count; v++) {
        radial += pow(vec_length(mesh_vertex(mesh, v)) - 20, 2);
        angular += pow(vec_angle(mesh_vertex(mesh, v), vec_load(mesh->normals + 3 * v)), 2);
    }
    assert_near(sqrt(radial / mesh->vertex_count), 0, tolerance_mm);
    assert_near(degrees(sqrt(angular / mesh->vertex_count)), 0, tolerance_degrees);
}

TEST(noise_that_touches_every_edge_gives_a_closed_manifold) {
    // 62 and 63 put the closing layer on either side of a word's end.
    for (int width = 62; width <= 63; width++) {
        Grid grid = grid_make(width, 17, 15, 0.7, 0.8, 2);
        SCOPED(Volume) volume = volume_create(&grid, 1, NULL);
        uint64_t seed = width;
        for (size_t v = 0; v < grid_count(&grid); v++)
            volume->samples[v] = (int16_t)(test_random(&seed) * 4);
        volume_finish(volume);
        SCOPED(Mesh) mesh = surface_of_volume(volume, 0, 2, NULL);
        assert_printable(mesh);
        SCOPED(Mesh) fewer = mesh_simplify(mesh, 0.5, NULL, NULL);
        assert_printable(fewer);
        Error error;
        assert_fails(surface_of_volume(volume, 0, 9, &error), error, "highest value is 3");
    }
}

TEST(a_threshold_finds_a_ball_on_an_oblique_grid) {
    Grid grid = test_grid(0.9, 1.1, 1.4);
    Pose turn = pose_rotation((Vec3){0}, vec_unit((Vec3){1, 2, 3}), 1);
    grid.origin = pose_point(&turn, grid.origin);
    memcpy(grid.axis, turn.axis, sizeof grid.axis);
    SCOPED(Volume) volume = ball_scan(&grid, -1000);
    SCOPED(Mesh) mesh = surface_of_volume(volume, 0, -500, NULL);
    assert_is_ball(mesh, 0.02, 5);
}

TEST(a_mask_of_thick_slices_has_no_terraces) {
    // Midpoints between these voxels would be 0.45 mm and over 20 degrees out.
    Grid grid = test_grid(0.7, 0.7, 2.5);
    SCOPED(Mask) mask = test_mask(&grid, test_ball);
    SCOPED(Mesh) mesh = surface_of_mask(mask, 1, NULL);
    assert_is_ball(mesh, 0.1, 2.5);
    assert_true(mesh_smooth(mesh, 50, NULL));
    assert_is_ball(mesh, 0.1, 2.5);
    Error error;
    assert_fails(surface_of_mask(mask, 2, &error), error, "empty");
}

TEST(slices_blended_from_thick_ones_leave_no_terraces) {
    Grid grid = test_grid(0.7, 0.7, 1);
    SCOPED(Mask) ball = test_mask(&grid, test_ball);
    SCOPED(Volume) scan = volume_create(&grid, 1, NULL);
    size_t slice = (size_t)grid.size[0] * grid.size[1];
    uint64_t seed = 1;
    for (size_t v = 0; v < grid_count(&grid); v++)
        scan->samples[v] = 1200 * ball->labels[v] + 60 * test_random(&seed);
    for (size_t v = 0; v < 76 * slice; v++) {
        int past = v / slice % 4;
        const int16_t *below = scan->samples + v - past * slice;
        scan->samples[v] = ((4 - past) * below[0] + past * below[4 * slice]) / 4;
    }
    volume_finish(scan);
    SCOPED(Mask) mask = volume_threshold(scan, 200, INFINITY, NULL);
    assert_true(mask_volume_mm3(mask) / BALL_MM3 > 1.08);
    SCOPED(Mesh) mesh = surface_of_thresholded(mask, scan, 200, NULL);
    assert_printable(mesh);
    assert_near(mesh_volume_mm3(mesh) / BALL_MM3, 1, 0.03);
    // Half a pixel, and the sag of a chord between slices. The terraces stand 2 mm out.
    for (size_t v = 0; v < mesh->vertex_count; v++)
        if (fabs(mesh_vertex(mesh, v).z) < 15)
            assert_near(vec_length(mesh_vertex(mesh, v)), 20, 0.6);
}

static bool small_ball(Vec3 point) {
    return vec_length(point) < 19.2;
}

TEST(a_wall_moves_to_the_edge_in_air_and_in_contrast) {
    Grid grid = test_grid(0.8, 0.8, 1.25);
    SCOPED(Mask) mask = test_mask(&grid, small_ball);
    for (int step = -400; step <= 1000; step += 1400) {
        SCOPED(Volume) volume = ball_scan(&grid, step);
        SCOPED(Mesh) wall = surface_of_lumen(mask, volume, NULL);
        assert_is_ball(wall, 0.08, 1);
        assert_true(surface_sample_behind(wall, volume, 6, NULL));
        assert_near(wall->values[wall->vertex_count / 2], step, 1);
    }
}

TEST(a_branch_one_voxel_wide_stays_open) {
    Grid grid = grid_make(30, 30, 30, 0.7, 0.7, 1.25);
    SCOPED(Volume) blank = volume_create(&grid, 1, NULL);
    const Vec3 steps[] = {{0, 0, 1}, {1, 0, 0}, {1, 1, 0}, {0, 1, 1}, {1, 1, 1}, {1, 0.5, 0.3}};
    for (size_t s = 0; s < COUNT_OF(steps); s++) {
        SCOPED(Mask) mask = mask_create(&grid, NULL);
        for (int n = 0; n < 24; n++) {
            Vec3 at = vec_along((Vec3){3.5, 3.5, 3.5}, steps[s], n);
            mask->labels[grid_offset(&grid, (int)at.x, (int)at.y, (int)at.z)] = 1;
        }
        SCOPED(Mesh) wall = surface_of_lumen(mask, blank, NULL);
        assert_printable(wall);
        SCOPED(MeshLocator) locator = locator_create(wall, NULL);
        Vec3 from = grid_to_patient(&grid, vec_along((Vec3){3, 3, 3}, steps[s], 2));
        Vec3 to = grid_to_patient(&grid, vec_along((Vec3){3, 3, 3}, steps[s], 21));
        MeshHit hit;
        assert_true(locator_encloses(locator, from));
        assert_false(locator_segment(locator, from, to, &hit));
    }
}

TEST(simplifying_keeps_the_stated_error) {
    Grid grid = test_grid(0.8, 0.8, 1.5);
    SCOPED(Mask) mask = test_mask(&grid, test_cylinder);
    SCOPED(Mesh) mesh = surface_of_mask(mask, 0, NULL);
    double achieved = 0;
    SCOPED(Mesh) fewer = mesh_simplify(mesh, 0.1, &achieved, NULL);
    assert_printable(fewer);
    assert_true(fewer->triangle_count < mesh->triangle_count / 8 && achieved <= 0.1 + 1e-6);
    SCOPED(MeshLocator) locator = locator_create(fewer, NULL);
    MeshHit hit;
    for (size_t v = 0; v < mesh->vertex_count; v++)
        assert_true(locator_nearest(locator, mesh_vertex(mesh, v), achieved + 1e-5, &hit));
}

static bool hollow_ball_and_speck(Vec3 point) {
    return (test_ball(point) && vec_length(point) > 10) ||
           vec_distance(point, (Vec3){30, 0, 0}) < 6;
}

TEST(the_largest_part_keeps_its_cavity) {
    Grid grid = test_grid(1, 1, 1);
    SCOPED(Mask) mask = test_mask(&grid, hollow_ball_and_speck);
    SCOPED(Mesh) mesh = surface_of_mask(mask, 0, NULL);
    SCOPED(Mesh) largest = mesh_largest_part(mesh, NULL);
    assert_printable(largest);
    assert_near(mesh_volume_mm3(largest) / BALL_MM3, 0.875, 0.005);
}

TEST(markers_are_closed_and_can_be_found) {
    SCOPED(Mesh) ball = mesh_ball((Vec3){10, 0, 0}, 5, NULL);
    const Vec3 line[] = {{0, 20, 0}, {0, 20, 0}, {0, 20, 10}, {5, 20, 20}};
    SCOPED(Mesh) tube = mesh_tube(line, 4, 1, NULL);
    assert_printable(tube);
    SCOPED(Mesh) both = mesh_join((const Mesh *[]){ball, tube}, 2, NULL);
    mesh_move(both, &(Pose){.axis = {{-1, 0, 0}, {0, 1, 0}, {0, 0, 1}}});
    assert_printable(both);
    SCOPED(MeshLocator) locator = locator_create(both, NULL);
    MeshHit hit;
    assert_true(locator_ray(locator, (Vec3){0}, (Vec3){-2, 0, 0}, INFINITY, &hit));
    assert_vec_near(hit.point, vec_make(-5, 0, 0), 1e-4);
    assert_vec_near(hit.normal, vec_make(1, 0, 0), 1e-4);
    assert_false(locator_segment(locator, (Vec3){0}, (Vec3){-4.9, 0, 0}, &hit));
    assert_true(locator_nearest(locator, (Vec3){0, 20, -3}, 10, &hit));
    assert_near(hit.distance, 3, 1e-4);
    assert_true(locator_encloses(locator, (Vec3){-12, 1, 1}));
    assert_false(locator_encloses(locator, (Vec3){-15, -3, -8}));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(noise_that_touches_every_edge_gives_a_closed_manifold),
        cmocka_unit_test(a_threshold_finds_a_ball_on_an_oblique_grid),
        cmocka_unit_test(a_mask_of_thick_slices_has_no_terraces),
        cmocka_unit_test(slices_blended_from_thick_ones_leave_no_terraces),
        cmocka_unit_test(a_wall_moves_to_the_edge_in_air_and_in_contrast),
        cmocka_unit_test(a_branch_one_voxel_wide_stays_open),
        cmocka_unit_test(simplifying_keeps_the_stated_error),
        cmocka_unit_test(the_largest_part_keeps_its_cavity),
        cmocka_unit_test(markers_are_closed_and_can_be_found),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
