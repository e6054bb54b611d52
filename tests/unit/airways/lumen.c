#include "server/analysis/airways/lumen.h"

#include "tests/support/check.h"
#include "tests/support/shapes.h"
#include "tests/support/tubes.h"

// The second is a neighbour that must be left out.
static const TestTube TUBES[] = {{{0, 0, -28}, {6, 0, 28}, 6}, {{-22, 0, -28}, {-22, 0, 28}, 6}};

TEST(a_tap_in_on_or_beside_the_wall_finds_air_and_contrast) {
    Grid grid = test_grid(1, 1, 1.5);
    SCOPED(Mask) truth = test_tubes_mask(&grid, TUBES, 1);
    for (int bright = 0; bright < 2; bright++) {
        SCOPED(Volume) scan = test_tubes_scan(&grid, TUBES, 2, bright ? 400 : -1000, 40);
        for (int tap = 0; tap < 3; tap++) {
            Error error;
            LumenChoice choice = {vec_make(3, (double[]){0, 6, 7.5}[tap], 0)};
            SCOPED(Mask) mask = lumen_segment(scan, &choice, NULL, &error);
            assert_ok(mask, error);
            assert_int_equal(choice.kind, bright ? LUMEN_BRIGHT : LUMEN_DARK);
            assert_near(choice.threshold, bright ? 220 : -480, 40);
            assert_true(test_overlap(mask, truth, 0).dice > 0.98);
            SCOPED(Mask) again = lumen_segment(scan, &choice, NULL, &error);
            assert_near(test_overlap(again, mask, 0).dice, 1, 0);
        }
    }
}

TEST(a_given_threshold_is_kept) {
    Error error;
    Grid grid = test_grid(1, 1, 1.5);
    SCOPED(Volume) scan = test_tubes_scan(&grid, TUBES, 1, -1000, 40);
    LumenChoice choice = {{3, 0, 0}, .has_threshold = true, .threshold = -900};
    SCOPED(Mask) mask = lumen_segment(scan, &choice, NULL, &error);
    size_t below = 0;
    for (size_t v = 0; v < grid_count(&grid); v++)
        below += scan->samples[v] <= -900;
    assert_int_equal(mask_count(mask), below);
    choice.threshold = -1100;
    assert_fails(lumen_segment(scan, &choice, NULL, &error), error, "threshold");
}

TEST(a_seed_in_plain_tissue_or_outside_is_refused) {
    Error error;
    Grid grid = test_grid(1, 1, 1.5);
    SCOPED(Volume) scan = test_tubes_scan(&grid, TUBES, 1, -1000, 40);
    assert_fails(lumen_segment(scan, &(LumenChoice){{25, 25, 0}}, NULL, &error), error, "no lumen");
    assert_fails(lumen_segment(scan, &(LumenChoice){{0, 0, 99}}, NULL, &error), error,
                 "outside the scan");
}

TEST(the_brush_adds_erases_and_keeps_to_its_range) {
    Error error;
    Grid grid = test_grid(1, 1, 1.5);
    SCOPED(Volume) scan = test_tubes_scan(&grid, TUBES, 1, -1000, 40);
    const Vec3 line[] = {{-20, 0, 0}, {20, 0, 0}};
    SCOPED(Mask) drawn = lumen_brush(scan, NULL, &(BrushStroke){line, 2, 5}, &error);
    double capsule = M_PI * 25 * 40 + 4 * M_PI * 125 / 3;
    assert_near(mask_volume_mm3(drawn), capsule, 0.04 * capsule);

    SCOPED(Mask) erased =
        lumen_brush(scan, drawn, &(BrushStroke){line, 2, 6, true, true, -400, 100}, &error);
    assert_true(mask_at(erased, vec_make(3, 0, 0)));
    assert_false(mask_at(erased, line[0]));
    assert_true(mask_at(drawn, line[0]));

    const Vec3 corner = {39, 39, 39};
    SCOPED(Mask) grown = lumen_brush(scan, erased, &(BrushStroke){&corner, 1, 4}, &error);
    assert_true(mask_at(grown, vec_make(37, 38, 38)) && mask_at(grown, vec_make(3, 0, 0)));
    assert_fails(lumen_brush(scan, NULL, &(BrushStroke){line, 2, 0}, &error), error, "radius");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_tap_in_on_or_beside_the_wall_finds_air_and_contrast),
        cmocka_unit_test(a_given_threshold_is_kept),
        cmocka_unit_test(a_seed_in_plain_tissue_or_outside_is_refused),
        cmocka_unit_test(the_brush_adds_erases_and_keeps_to_its_range),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
