#include "server/analysis/printing/chain.h"
#include "server/analysis/printing/model.h"
#include "server/analysis/surface/locator.h"
#include "server/analysis/surface/shapes.h"
#include "server/analysis/surface/surface.h"
#include "tests/support/check.h"
#include "tests/support/shapes.h"

enum { WIDTH = 83, HEIGHT = 41 };

TEST(chain_codes_decode_exactly) {
    uint64_t seed = 1;
    for (int round = 0; round <= 50; round++) {
        uint8_t picture[WIDTH * HEIGHT], traced[WIDTH * HEIGHT], decoded[WIDTH * HEIGHT];
        for (int n = 0; n < WIDTH * HEIGHT; n++)
            picture[n] = traced[n] = test_random(&seed) < round / 50.0 ? 255 : 0;
        SCOPED_FREE Buffer code = {0};
        chain_encode(traced, WIDTH, HEIGHT, &code);
        ChainReader reader = {code.data, code.data + code.size};
        Error error;
        assert_ok(chain_decode(&reader, WIDTH, HEIGHT, decoded, &error), error);
        assert_memory_equal(picture, decoded, sizeof picture);
        assert_ptr_equal(reader.at, reader.end);
        reader = (ChainReader){code.data, code.data + code.size - 1};
        assert_fails(chain_decode(&reader, WIDTH, HEIGHT, decoded, &error), error, "cut short");
        reader = (ChainReader){code.data, code.data + code.size};
        if (round > 5)
            assert_fails(chain_decode(&reader, WIDTH / 2, HEIGHT, decoded, &error), error,
                         "leaves the picture");
    }
}

TEST(layers_add_up_to_the_model_and_are_not_mirrored) {
    SCOPED(Mesh) large = mesh_ball((Vec3){0, 0, 0}, 10, NULL);
    SCOPED(Mesh) small = mesh_ball((Vec3){15, 12, 6}, 3, NULL);
    SCOPED(Mesh) mesh = mesh_join((const Mesh *[]){large, small}, 2, NULL);
    LayerStack stack;
    Error error;
    assert_fails(layers_plan(mesh, 0.001, 0.1, &stack, &error), error, "Choose 0.004 mm or more");
    assert_fails(layers_plan(mesh, 0.15, 0.0005, &stack, &error), error, "too thin");
    assert_ok(layers_plan(mesh, 0.15, 0.1, &stack, &error), error);
    assert_int_equal(stack.count, 200);
    SCOPED(Slicer) slicer = slicer_create(mesh, &stack, NULL);
    size_t size = (size_t)stack.width * stack.height, set = 0;
    SCOPED_FREE uint8_t *pixels = memory_new(size, 1);
    for (int layer = 0; layer < stack.count; layer++) {
        slicer_draw(slicer, layer, pixels);
        for (size_t n = 0; n < size; n++)
            set += pixels[n] == 255;
    }
    assert_near(set * 0.15 * 0.15 * 0.1 / mesh_volume_mm3(mesh), 1, 0.001);
    slicer_draw(slicer, 160, pixels);
    assert_int_equal(pixels[22 * stack.width + stack.width - 22], 255);
}

TEST(a_shell_keeps_the_lumen_and_can_be_opened) {
    Grid grid = test_grid(1, 1, 2.5);
    SCOPED(Mask) mask = test_mask(&grid, test_ball);
    SCOPED(Mesh) ball = surface_of_mask(mask, 0, NULL);
    for (int open = 0; open < 2; open++) {
        double achieved = 0;
        SCOPED(Mesh) shell = model_prepare(ball, &(ModelOptions){.shell_mm = 2, .open = open},
                                           &achieved, NULL, NULL);
        assert_printable(shell);
        SCOPED(MeshLocator) locator = locator_create(shell, NULL);
        MeshHit hit;
        assert_int_equal(locator_ray(locator, (Vec3){0}, (Vec3){0, 0, 1}, INFINITY, &hit), !open);
        assert_true(locator_ray(locator, (Vec3){0}, (Vec3){1, 0, 0}, INFINITY, &hit));
        assert_near(hit.distance, 20, 0.2);
        if (!open)
            assert_near(mesh_volume_mm3(shell) / (4 * M_PI * (pow(22, 3) - pow(20, 3)) / 3), 1,
                        0.03);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(chain_codes_decode_exactly),
        cmocka_unit_test(layers_add_up_to_the_model_and_are_not_mirrored),
        cmocka_unit_test(a_shell_keeps_the_lumen_and_can_be_opened),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
