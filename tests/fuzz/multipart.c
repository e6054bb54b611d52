// Sources: server/pacs/wire/multipart.c server/pacs/wire/media.c
// A Content-Type on the first line, then a body. How it is cut into pieces must not matter.
#include <string.h>

#include "server/pacs/wire/multipart.h"
#include "tests/fuzz/fuzz.h"

typedef struct {
    Buffer text;
    size_t whole; // Of the text, up to the end of the last whole part.
    bool closed;
} Parts;

static bool begin(void *parts, Error *error __attribute__((unused))) {
    buffer_printf(&((Parts *)parts)->text, "[");
    return true;
}

static void take(void *parts, const uint8_t *data, size_t size) {
    buffer_append(&((Parts *)parts)->text, data, size);
}

static bool end(void *parts, Error *error __attribute__((unused))) {
    ((Parts *)parts)->whole = ((Parts *)parts)->text.size;
    return true;
}

static Parts read_in_pieces(const char *type, const uint8_t *body, size_t size, size_t piece) {
    Parts parts = {0};
    SCOPED(MultipartReader)
    reader = multipart_reader_create(type, (PartSink){begin, take, end, &parts}, NULL);
    bool sound = reader != NULL;
    for (size_t at = 0; sound && at < size; at += piece)
        sound = multipart_read(reader, body + at, size - at < piece ? size - at : piece, NULL);
    parts.closed = sound && multipart_finish(reader, NULL);
    return parts;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    SCOPED_FREE Buffer input = fuzz_copy(data, size);
    uint8_t *body = memchr(input.data, '\n', size);
    if (!body)
        return 0;
    *body++ = '\0';
    size -= body - input.data;
    SCOPED_FREE Parts at_once = read_in_pieces(buffer_text(&input), body, size, size + 1);
    SCOPED_FREE Parts cut = read_in_pieces(buffer_text(&input), body, size, size % 7 + 1);
    fuzz_require(at_once.closed == cut.closed && at_once.whole == cut.whole &&
                 memcmp(buffer_text(&at_once.text), buffer_text(&cut.text), cut.whole) == 0);
    return 0;
}
