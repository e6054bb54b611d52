// Reads a file in order, inflating it where asked.
#pragma once

#include "renderer/model/memory.h"

typedef struct Stream Stream;

Stream *stream_open(const char *path, int64_t offset, bool deflated, Error *error);
void stream_close(Stream *stream);
DEFINE_SCOPED(Stream, stream_close)

// Fewer than `size` bytes where the stream ends or is damaged.
size_t stream_read_some(Stream *stream, void *data, size_t size);
bool stream_read(Stream *stream, void *data, size_t size, Error *error);
bool stream_skip(Stream *stream, int64_t size, Error *error);
// The next of the numbers in a text. Not for deflated streams.
bool stream_read_number(Stream *stream, double *number, Error *error);
// Reads on to the checksum of a deflated stream.
bool stream_finish(Stream *stream, Error *error);
