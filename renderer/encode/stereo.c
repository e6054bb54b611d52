#include <string.h>

#include "renderer/encode/encode.h"

static Image *create_pair(const Image *left, const Image *right, int width, ImageFormat format,
                          Error *error) {
    if (left->width != right->width || left->height != right->height) {
        error_set(error, ERROR_INPUT, "The two eyes' pictures differ in size.");
        return NULL;
    }
    Image *pair = image_create(width, left->height, format, error);
    if (pair)
        pair->has_alpha = left->has_alpha || right->has_alpha;
    return pair;
}

Image *image_side_by_side(const Image *left, const Image *right, Error *error) {
    bool indexed = left->format == IMAGE_INDEXED && right->format == IMAGE_INDEXED &&
                   memcmp(left->palette, right->palette, sizeof left->palette) == 0;
    Image *pair =
        create_pair(left, right, 2 * left->width, indexed ? IMAGE_INDEXED : IMAGE_RGBA, error);
    if (!pair)
        return NULL;
    memcpy(pair->palette, left->palette, sizeof pair->palette);
    size_t half = image_row_bytes(pair) / 2;
    for (int part = 0; part < 2 * pair->height; part++) {
        const Image *eye = part % 2 ? right : left;
        uint8_t *to = pair->pixels + half * part;
        int y = part / 2;
        memmove(to, indexed ? eye->pixels + half * y : (void *)image_row(eye, y, (Pixel *)to),
                half);
    }
    return pair;
}

// Each eye gets brightness only: red tissue would otherwise be dark to the eye behind cyan.
static uint8_t brightness(Pixel pixel) {
    pixel = pixel_on_black(pixel);
    return (77 * pixel.red + 150 * pixel.green + 29 * pixel.blue) >> 8;
}

Image *image_anaglyph(const Image *left, const Image *right, Error *error) {
    Image *pair = create_pair(left, right, left->width, IMAGE_RGBA, error);
    if (!pair)
        return NULL;
    pair->has_alpha = false;
    Pixel *to = (Pixel *)pair->pixels;
    for (int y = 0; y < pair->height; y++) {
        for (int x = 0; x < pair->width; x++) {
            uint8_t cyan = brightness(image_pixel(right, x, y));
            *to++ = (Pixel){brightness(image_pixel(left, x, y)), cyan, cyan, 255};
        }
    }
    return pair;
}
