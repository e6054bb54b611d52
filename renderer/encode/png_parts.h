// The pieces of a PNG file, shared by frames and animations.
#pragma once

#include "renderer/encode/encode.h"

enum { PNG_SIGNATURE_BYTES = 8, PNG_CHUNK_OVERHEAD = 12 };

void png_put_u32(uint8_t *bytes, uint32_t number);
void png_append_chunk(Buffer *out, const char *type, const void *data, size_t size);
// Writes the image in the form that it has. `smooth` says that neighbouring rows hold similar
// bytes, as they do unless a palette is in no order.
bool png_append_image(const Image *image, bool smooth, Buffer *out, Error *error);
// An indexed copy of an RGBA image, or NULL if it has more than 256 colours.
Image *image_index_exactly(const Image *image);
