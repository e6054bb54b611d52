#include "server/analysis/surgery/bone.h"
#include "server/analysis/phantom/phantom.h"
#include "tests/support/check.h"

TEST(the_phantom_skeleton_is_found_without_a_hard_table) {
    SCOPED(Phantom) chest = phantom_create("chest", (PhantomOptions){{1.2, 1.2, 1.5}, 25}, NULL);
    const Grid *grid = &chest->volume->grid;
    for (int k = 0; k < grid->size[2]; k++)
        for (int i = 0; i < grid->size[0]; i++)
            chest->volume->samples[grid_offset(grid, i, grid->size[1] - 3 - i / 100, k)] = 700;
    SCOPED(Mask) bone = bone_segment(chest->volume, NULL, NULL);
    SCOPED(Mask) found = mask_resample(bone, grid, NULL);
    const Mask *truth = phantom_mask(chest, "bone");
    double both = 0;
    for (size_t v = 0; v < grid_count(grid); v++)
        both += found->labels[v] && truth->labels[v];
    assert_true(both / mask_count(truth) > 0.97);
    // Blur carries 200 HU a little beyond the true edge.
    assert_true(2 * both / (mask_count(truth) + mask_count(found)) > 0.9);
    assert_true(bone->grid.size[1] * grid->spacing[1] < 225);
}

TEST(a_scan_without_bone_says_so) {
    Grid grid = grid_make(8, 8, 8, 1, 1, 1);
    SCOPED(Volume) volume = volume_create(&grid, 1, NULL);
    Error error;
    assert_fails(bone_segment(volume, NULL, &error), error, "no bone");
    volume->modality = MODALITY_MR;
    assert_fails(bone_segment(volume, NULL, &error), error, "only in a CT");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_phantom_skeleton_is_found_without_a_hard_table),
        cmocka_unit_test(a_scan_without_bone_says_so),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
