// Sources: protocol/event.c protocol/fields_decode.c protocol/fields_encode.c protocol/json.c
// Any settings that are accepted must also survive being written and read again.
#include "protocol/event.h"

#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    Event event;
    Error error = {0};
    if (!event_decode(data, size, &event, &error)) {
        SCOPED(json_t) reply = error_to_json(&error);
        fuzz_require(reply && error.code);
    } else if (event.change) {
        Settings first = {.window = {0, 1}, .time = {.speed = 1}, .flight = {.speed = 1}}, second;
        fields_decode(SETTINGS_FIELDS, event.change, &first, NULL);
        SCOPED(json_t) written = fields_encode(SETTINGS_FIELDS, &first);
        fuzz_require(fields_decode(SETTINGS_FIELDS, written, &second, NULL));
    }
    event_clear(&event);
    return 0;
}
