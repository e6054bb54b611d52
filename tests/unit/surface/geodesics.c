#include "server/analysis/surface/geodesic.h"
#include "server/analysis/surface/shapes.h"
#include "server/analysis/surface/surface.h"
#include "tests/support/check.h"
#include "tests/support/shapes.h"

static const double SPACINGS[][3] = {{0.7, 0.7, 1.25}, {0.6, 0.8, 2}, {0.8, 0.8, 2.5},
                                     {0.5, 0.5, 2},    {0.5, 0.5, 3}, {1, 1, 1}};
enum { PAIRS = 12 };

static double measure(const MeshLocator *surface, Vec3 from, Vec3 to) {
    SCOPED_FREE Geodesic path = {0};
    Error error;
    assert_ok(geodesic_find(surface, from, to, &path, &error), error);
    assert_vec_near(path.points[0], from, 0.6);
    MeshHit hit;
    for (size_t n = 1; n < path.count; n++)
        assert_true(
            locator_nearest(surface, vec_mix(path.points[n - 1], path.points[n], 0.5), 1e-3, &hit));
    return path.length_mm;
}

static MeshLocator *surface_of(TestShape shape, const double spacing[3]) {
    Grid grid = test_grid(spacing[0], spacing[1], spacing[2]);
    SCOPED(Mask) mask = test_mask(&grid, shape);
    SCOPED(Mesh) mesh = surface_of_mask(mask, 0, NULL);
    return locator_create(mesh, NULL);
}

TEST(arcs_of_a_ball_are_within_one_percent) {
    uint64_t seed = 1;
    for (size_t s = 0; s < COUNT_OF(SPACINGS); s++) {
        SCOPED(MeshLocator) surface = surface_of(test_ball, SPACINGS[s]);
        for (int pair = 0; pair < PAIRS; pair++) {
            Vec3 from = vec_unit((Vec3){test_random(&seed) - 0.5, test_random(&seed) - 0.5,
                                        test_random(&seed) - 0.5});
            Vec3 axis = vec_rotate(vec_perpendicular(from), from, 7 * test_random(&seed));
            double angle = M_PI * (pair + 3) / (PAIRS + 2);
            Vec3 to = vec_rotate(from, axis, angle);
            assert_near(measure(surface, vec_scale(from, 20), vec_scale(to, 20)) / (20 * angle), 1,
                        0.01);
        }
    }
}

TEST(helices_of_a_cylinder_are_within_one_percent) {
    uint64_t seed = 2;
    for (size_t s = 0; s < COUNT_OF(SPACINGS); s++) {
        SCOPED(MeshLocator) surface = surface_of(test_cylinder, SPACINGS[s]);
        for (int pair = 0; pair < PAIRS; pair++) {
            double start = 7 * test_random(&seed), turn = M_PI * pair / (PAIRS - 1);
            double rise = 40 - 40.0 * pair / (PAIRS - 1);
            Vec3 from = {15 * cos(start), 15 * sin(start), -rise / 2};
            Vec3 to = {15 * cos(start + turn), 15 * sin(start + turn), rise / 2};
            assert_near(measure(surface, from, to) / hypot(15 * turn, rise), 1, 0.01);
        }
    }
}

TEST(separate_pieces_have_no_path_and_one_point_has_no_length) {
    SCOPED(Mesh) left = mesh_ball((Vec3){10, 0, 0}, 5, NULL);
    SCOPED(Mesh) right = mesh_ball((Vec3){-10, 0, 0}, 5, NULL);
    SCOPED(Mesh) both = mesh_join((const Mesh *[]){left, right}, 2, NULL);
    SCOPED(MeshLocator) surface = locator_create(both, NULL);
    Geodesic path;
    Error error;
    assert_fails(geodesic_find(surface, (Vec3){5, 0, 0}, (Vec3){-5, 0, 0}, &path, &error), error,
                 "separate pieces");
    assert_near(measure(surface, (Vec3){5, 0, 0}, (Vec3){5, 0, 0}), 0, 1e-9);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(arcs_of_a_ball_are_within_one_percent),
        cmocka_unit_test(helices_of_a_cylinder_are_within_one_percent),
        cmocka_unit_test(separate_pieces_have_no_path_and_one_point_has_no_length),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
