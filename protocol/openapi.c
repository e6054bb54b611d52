#include "protocol/openapi.h"

#define ENTRY(name) extern const char name##_json[];
#include "openapi.inc"
#undef ENTRY

static const struct {
    const char *name, *text;
} PARTS[] = {
#define ENTRY(name) {#name, name##_json},
#include "openapi.inc" // NOLINT(readability-duplicate-include)
};

json_t *openapi_describe(Error *error) {
    SCOPED(json_t) whole = json_object();
    for (size_t i = 0; i < COUNT_OF(PARTS); i++) {
        json_error_t fault;
        SCOPED(json_t) part = json_loads(PARTS[i].text, JSON_REJECT_DUPLICATES, &fault);
        if (!part) {
            error_set(error, ERROR_INTERNAL, "%s.json, line %d: %s", PARTS[i].name, fault.line,
                      fault.text);
            return NULL;
        }
        json_object_update_recursive(whole, part);
    }
    return STEAL(whole);
}
