#include "renderer/model/canvas.h"

#include <string.h>

#include "renderer/model/bounds.h"

void canvas_free(Canvas *canvas) {
    image_destroy(canvas->image);
    free(canvas->depth);
    free(canvas->relief);
    *canvas = (Canvas){0};
}

void canvas_clear(Canvas *canvas) {
    Image *image = canvas->image;
    size_t count = (size_t)image->width * image->height;
    if (image->format == IMAGE_INDEXED || image->has_alpha) {
        memset(image->pixels, 0, image_row_bytes(image) * image->height);
        return;
    }
    Pixel *pixels = (Pixel *)image->pixels;
    for (size_t at = 0; at < count; at++)
        pixels[at] = (Pixel){0, 0, 0, 255};
}

Pixel pixel_from_colour(Colour colour, double opacity) {
    double scale = 255 * clamp(opacity, 0, 1);
    return (Pixel){(uint8_t)(clamp(colour.red, 0, 1) * scale + 0.5),
                   (uint8_t)(clamp(colour.green, 0, 1) * scale + 0.5),
                   (uint8_t)(clamp(colour.blue, 0, 1) * scale + 0.5), (uint8_t)(scale + 0.5)};
}

void canvas_set_material(Canvas *canvas, Colour colour) {
    Image *image = canvas->image;
    for (int index = 0; index < 256; index++) {
        float light = BRIGHTEST_LIGHT * (float)index / 255;
        image->palette[index] = pixel_from_colour(
            (Colour){colour.red * light, colour.green * light, colour.blue * light}, 1);
    }
    if (image->has_alpha)
        image->palette[0].alpha = 0;
}

bool canvas_add_colour(Canvas *canvas, Error *error) {
    Image *indexed = canvas->image;
    if (indexed->format == IMAGE_RGBA)
        return true;
    Image *image = image_create(indexed->width, indexed->height, IMAGE_RGBA, error);
    if (!image)
        return false;
    image->has_alpha = indexed->has_alpha;
    for (int y = 0; y < image->height; y++)
        image_row(indexed, y, (Pixel *)image->pixels + (size_t)image->width * y);
    image_destroy(indexed);
    canvas->image = image;
    return true;
}

Image *canvas_finish(Canvas *canvas) {
    Image *image = STEAL(canvas->image);
    if (image->format == IMAGE_INDEXED || !image->has_alpha)
        return image;
    size_t count = (size_t)image->width * image->height;
    for (uint8_t *pixel = image->pixels; count--; pixel += 4)
        for (int c = 0; c < 3 && pixel[3] < 255; c++)
            pixel[c] = pixel[3] ? lesser((pixel[c] * 255 + pixel[3] / 2) / pixel[3], 255) : 0;
    return image;
}

float *depths_create(int width, int height, Error *error) {
    size_t count = (size_t)width * height;
    float *depths = memory_try(count, sizeof(float), error);
    for (size_t at = 0; depths && at < count; at++)
        depths[at] = INFINITY;
    return depths;
}
