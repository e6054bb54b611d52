// Each fast algorithm beside its definition.
#include "server/analysis/morphology/ball.h"
#include "server/analysis/morphology/components.h"
#include "server/analysis/morphology/distance.h"
#include "tests/support/check.h"

static Mask *random_mask(double share, uint64_t seed) {
    Grid grid = grid_make(19, 11, 7, 0.7, 0.9, 2.5);
    Mask *mask = mask_create(&grid, NULL);
    for (size_t v = 0; v < grid_count(&grid); v++)
        mask->labels[v] = test_random(&seed) < share ? 3 : 0;
    return mask;
}

static Vec3 index_of(const Grid *grid, size_t v) {
    size_t row = v / grid->size[0], k = row / grid->size[1];
    return vec_make(v % grid->size[0], row % grid->size[1], k);
}

static double nearest(const Mask *mask, size_t v, bool labelled) {
    const Grid *grid = &mask->grid;
    double best = INFINITY;
    for (size_t w = 0; w < grid_count(grid); w++)
        if ((mask->labels[w] != 0) == labelled)
            best = fmin(best, vec_distance(grid_to_patient(grid, index_of(grid, v)),
                                           grid_to_patient(grid, index_of(grid, w))));
    return best;
}

TEST(distances_and_balls_are_exact) {
    SCOPED(Mask) sparse = random_mask(0.01, 1);
    SCOPED(Mask) dense = random_mask(0.97, 2);
    SCOPED(Field) outside = distance_outside(sparse, NULL);
    SCOPED(Field) inside = distance_inside(dense, NULL);
    SCOPED(Mask) grown = mask_dilate(sparse, 3.1, NULL);
    SCOPED(Mask) core = mask_erode(dense, 2.55, NULL);
    SCOPED(Field) spread = field_create(&sparse->grid, NULL);
    for (size_t v = 0; v < grid_count(&sparse->grid); v++)
        spread->values[v] = sparse->labels[v] ? 4 : INFINITY;
    distance_spread(spread);
    for (size_t v = 0; v < grid_count(&sparse->grid); v++) {
        double out = nearest(sparse, v, true), in = nearest(dense, v, false);
        assert_near(outside->values[v], out, 1e-4);
        assert_near(inside->values[v], in, 1e-4);
        assert_near(spread->values[v], 4 + out * out, 1e-3);
        assert_int_equal(grown->labels[v], out <= 3.1);
        assert_int_equal(core->labels[v], in > 2.55);
    }
}

TEST(closing_only_adds_and_opening_only_removes) {
    SCOPED(Mask) mask = random_mask(0.8, 3);
    SCOPED(Mask) closed = mask_close(mask, 1, NULL);
    SCOPED(Mask) opened = mask_open(mask, 1, NULL);
    for (size_t v = 0; v < grid_count(&mask->grid); v++)
        assert_true(opened->labels[v] <= !!mask->labels[v] &&
                    !!mask->labels[v] <= closed->labels[v]);
    assert_true(mask_count(opened) < mask_count(mask) && mask_count(mask) < mask_count(closed));
}

static size_t erase_part(Mask *mask, const Components *parts, long part, Connectivity connectivity,
                         int i, int j, int k) {
    if (!grid_holds(&mask->grid, i, j, k) || !mask->labels[grid_offset(&mask->grid, i, j, k)])
        return 0;
    mask->labels[grid_offset(&mask->grid, i, j, k)] = 0;
    assert_int_equal(components_at(parts, i, j, k), part);
    size_t count = 1;
    for (int n = 0; n < 27; n++) {
        int di = n % 3 - 1, dj = n / 3 % 3 - 1, dk = n / 9 - 1;
        bool face = abs(di) + abs(dj) + abs(dk) == 1;
        if ((bool[]){face, true, face && !dk, !dk}[connectivity])
            count += erase_part(mask, parts, part, connectivity, i + di, j + dj, k + dk);
    }
    return count;
}

TEST(parts_match_a_recursive_fill) {
    for (Connectivity connectivity = CONNECT_6; connectivity <= CONNECT_8; connectivity++) {
        SCOPED(Mask) mask = random_mask(connectivity == CONNECT_26 ? 0.1 : 0.3, 4);
        SCOPED(Components) parts = components_find(mask, connectivity, NULL);
        for (size_t p = 1; p < parts->count; p++)
            assert_true(parts->parts[p].voxels <= parts->parts[p - 1].voxels);
        for (size_t v = 0; v < grid_count(&mask->grid); v++) {
            Vec3 at = index_of(&mask->grid, v);
            long part = components_at(parts, at.x, at.y, at.z);
            if (mask->labels[v])
                assert_int_equal(erase_part(mask, parts, part, connectivity, at.x, at.y, at.z),
                                 parts->parts[part].voxels);
        }
    }
}

TEST(a_pipe_has_holes_only_in_its_slices) {
    Grid grid = grid_make(7, 5, 3, 1, 1, 1);
    SCOPED(Mask) pipe = mask_create(&grid, NULL);
    for (int n = 0; n < 27; n++)
        pipe->labels[grid_offset(&grid, 1 + n % 3, 1 + n / 3 % 3, n / 9)] = n % 9 != 4;
    pipe->labels[6] = 1;
    Error error;
    SCOPED(Mask) speck = mask_flood(pipe, vec_make(3, -2, -1), CONNECT_26, &error);
    assert_int_equal(mask_count(speck), 1);
    assert_fails(mask_flood(pipe, vec_make(-1, 0, 0), CONNECT_6, &error), error, "outside");
    assert_true(mask_keep_largest(pipe, CONNECT_6, NULL) && mask_fill_holes(pipe, CONNECT_6, NULL));
    assert_int_equal(mask_count(pipe), 24);
    assert_true(mask_fill_holes(pipe, CONNECT_4, NULL));
    assert_int_equal(mask_count(pipe), 27);
}

TEST(blur_spreads_a_point_by_sigma_in_millimetres) {
    Grid grid = grid_make(41, 31, 15, 0.5, 0.7, 1.5);
    SCOPED(Field) field = field_create(&grid, NULL);
    field->values[grid_count(&grid) / 2] = 1;
    field_blur(field, 2);
    Vec3 variance = {0};
    for (size_t v = 0; v < grid_count(&grid); v++) {
        Vec3 at = grid_to_patient(&grid, index_of(&grid, v));
        variance =
            vec_along(variance, (Vec3){at.x * at.x, at.y * at.y, at.z * at.z}, field->values[v]);
    }
    assert_vec_near(variance, vec_make(4, 4, 4), 0.15);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(distances_and_balls_are_exact),
        cmocka_unit_test(closing_only_adds_and_opening_only_removes),
        cmocka_unit_test(parts_match_a_recursive_fill),
        cmocka_unit_test(a_pipe_has_holes_only_in_its_slices),
        cmocka_unit_test(blur_spreads_a_point_by_sigma_in_millimetres),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
