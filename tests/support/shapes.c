#include "tests/support/shapes.h"

#include "server/analysis/surface/fans.h"
#include "server/analysis/surface/triangle.h"
#include "tests/support/check.h"

bool test_ball(Vec3 point) {
    return vec_length(point) <= 20;
}

bool test_cylinder(Vec3 point) {
    return hypot(point.x, point.y) <= 15 && fabs(point.z) <= 30;
}

Mask *test_mask(const Grid *grid, TestShape shape) {
    Mask *mask = mask_create(grid, NULL);
    for (int k = 0; k < grid->size[2]; k++)
        for (int j = 0; j < grid->size[1]; j++)
            for (int i = 0; i < grid->size[0]; i++)
                mask->labels[grid_offset(grid, i, j, k)] =
                    shape(grid_to_patient(grid, (Vec3){i, j, k}));
    return mask;
}

Grid test_grid(double dx, double dy, double dz) {
    Grid grid = grid_make((int)(80 / dx), (int)(80 / dy), (int)(80 / dz), dx, dy, dz);
    grid.origin = vec_add(grid.origin, (Vec3){0.13 * dx, 0.29 * dy, 0.17 * dz});
    return grid;
}

void assert_printable(const Mesh *mesh) {
    assert_non_null(mesh);
    SCOPED(Fans) fans = fans_create(mesh, NULL);
    assert_true(fans_are_watertight(fans));
    assert_true(mesh_volume_mm3(mesh) > 0);
    for (size_t t = 0; t < mesh->triangle_count; t++) {
        Vec3 corners[3] = {mesh_corner(mesh, t, 0), mesh_corner(mesh, t, 1),
                           mesh_corner(mesh, t, 2)};
        assert_true(vec_length(triangle_normal(corners)) > 0);
    }
}
