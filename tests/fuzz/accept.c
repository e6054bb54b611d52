// Sources: server/pacs/wire/media.c
// An Accept header.
#include "server/pacs/server/presentation.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    SCOPED_FREE Buffer text = fuzz_copy(data, size);
    Accept accept;
    accept_parse(buffer_text(&text), &accept);
    for (int r = 0; r < accept.count; r++)
        fuzz_require(accept.ranges[r].quality > 0 &&
                     (r == 0 || accept.ranges[r].quality <= accept.ranges[r - 1].quality));
    Presentation presentation = {0};
    if (presentation_negotiate(&presentation, &accept, NULL) && !presentation.in_parts)
        fuzz_require(accept_allows(&accept, presentation.media_type));
    return 0;
}
