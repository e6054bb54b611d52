#include "renderer/model/mask.h"
#include "renderer/model/volume.h"
#include "tests/support/check.h"

static Vec3 random_vec(uint64_t *seed) {
    return (Vec3){test_random(seed) - 0.5, test_random(seed) - 0.5, test_random(seed) - 0.5};
}

static Pose random_pose(uint64_t *seed) {
    return pose_rotation(vec_scale(random_vec(seed), 200), vec_unit(random_vec(seed)),
                         test_random(seed) * 2 * M_PI);
}

static Grid random_grid(uint64_t *seed) {
    Grid grid = grid_make(7, 9, 5, 0.7, 1.1, 2.5);
    Pose pose = random_pose(seed);
    grid.origin = pose.origin;
    memcpy(grid.axis, pose.axis, sizeof grid.axis);
    return grid;
}

TEST(a_quarter_turn_about_the_head_takes_left_to_back) {
    assert_vec_near(vec_rotate(vec_make(1, 0, 0), vec_make(0, 0, 1), M_PI / 2), vec_make(0, 1, 0),
                    1e-12);
}

TEST(poses_and_grids_invert) {
    for (uint64_t seed = 1, round = 0; round < 200; round++) {
        Pose pose = random_pose(&seed), inverse = pose_inverse(&pose);
        Pose both = pose_then(&pose, &inverse);
        Grid grid = random_grid(&seed);
        Vec3 point = vec_scale(random_vec(&seed), 300);
        assert_vec_near(pose_point(&both, point), point, 1e-9);
        assert_vec_near(grid_to_patient(&grid, grid_to_index(&grid, point)), point, 1e-9);
    }
}

TEST(an_upright_volume_has_each_value_in_the_same_place) {
    for (uint64_t seed = 2, round = 0; round < 200; round++) {
        Grid grid = random_grid(&seed);
        SCOPED(Volume) volume = volume_create(&grid, 1, NULL);
        for (size_t v = 0; v < grid_count(&grid); v++)
            volume->samples[v] = (int16_t)(test_random(&seed) * 1000);
        volume_finish(volume);
        SCOPED(Volume) upright = volume_upright(volume, NULL);
        const Vec3 *axis = upright->grid.axis;
        assert_vec_near(vec_cross(axis[0], axis[1]), axis[2], 1e-9);
        assert_true(axis[0].x > 0 && axis[1].y > 0 && axis[2].z > 0);
        Vec3 point = vec_along(grid_centre(&grid), random_vec(&seed), 2);
        assert_near(volume_at(upright, 0, point, -1), volume_at(volume, 0, point, -2), 1e-6);
    }
}

TEST(a_trimmed_mask_goes_back_whole) {
    for (uint64_t seed = 3, round = 0; round < 200; round++) {
        Grid grid = random_grid(&seed);
        SCOPED(Mask) mask = mask_create(&grid, NULL);
        for (int label = 1; label <= 3; label++)
            mask->labels[(size_t)(test_random(&seed) * grid_count(&grid))] = label;
        SCOPED(Mask) trimmed = mask_trim(mask, 1, NULL);
        SCOPED(Mask) again = mask_resample(trimmed, &grid, NULL);
        assert_memory_equal(again->labels, mask->labels, grid_count(&grid));
    }
}

TEST(wide_and_fractional_values_survive) {
    const float cases[][2] = {{0, 65535}, {0.25F, 0.75F}, {-1000.5F, 3000}, {-4e6F, 9e6F}};
    Grid grid = grid_make(2, 1, 1, 1, 1, 1);
    for (size_t c = 0; c < COUNT_OF(cases); c++) {
        SCOPED(Volume)
        volume = volume_from_values(&grid, 1, memory_duplicate(cases[c], sizeof cases[c]), NULL);
        assert_near(volume_value(volume, 0), cases[c][0], 0);
        assert_near(volume_value(volume, 1), cases[c][1], 0);
        assert_true(volume->samples[0] < volume->samples[1]);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_quarter_turn_about_the_head_takes_left_to_back),
        cmocka_unit_test(poses_and_grids_invert),
        cmocka_unit_test(an_upright_volume_has_each_value_in_the_same_place),
        cmocka_unit_test(a_trimmed_mask_goes_back_whole),
        cmocka_unit_test(wide_and_fractional_values_survive),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
