// Sources: server/formats/mesh/*.c server/formats/words.c
#include "server/formats/mesh/mesh_file.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const char *const NAMES[] = {"a.stl", "a.obj", "a.ply"};
    SCOPED_FREE Buffer content = fuzz_copy(data, size);
    for (size_t n = 0; n < COUNT_OF(NAMES); n++) {
        SCOPED(Mesh) mesh = mesh_file_parse(NAMES[n], &content, NULL);
        fuzz_require(!mesh || isfinite(mesh_area_mm2(mesh)));
    }
    return 0;
}
