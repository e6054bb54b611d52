// A picture while it is being drawn. In colour its pixels are premultiplied. With one material it
// holds only how brightly each pixel is lit, and the palette turns that into colour.
#pragma once

#include "renderer/model/image.h"
#include "renderer/model/transfer.h"

// A material shows its own colour in light of 1; highlights go up to this, which is index 255.
static const float BRIGHTEST_LIGHT = 1.3f;
// Light from the eye on a surface: ambient + diffuse * cosine + specular * cosine^16.
static const float AMBIENT_LIGHT = 0.20f, DIFFUSE_LIGHT = 0.74f, SPECULAR_LIGHT = 0.14f;

typedef struct {
    Image *image;
    float *depth; // Of what is opaque, in mm; INFINITY for nothing. NULL where no pass needs it.
    // The depth of what can be shaded by its surroundings: surfaces and the place where a ray has
    // lost half its light, but no cut faces. NULL where no pass needs it.
    float *relief;
} Canvas;

void canvas_free(Canvas *canvas);
#define SCOPED_CANVAS __attribute__((cleanup(canvas_free))) Canvas
// Fills the image with the background.
void canvas_clear(Canvas *canvas);
void canvas_set_material(Canvas *canvas, Colour colour);
// Turns an indexed canvas into a colour one.
bool canvas_add_colour(Canvas *canvas, Error *error);
// Takes the image out, with its alpha no longer premultiplied.
Image *canvas_finish(Canvas *canvas);
// One depth a pixel, all INFINITY.
float *depths_create(int width, int height, Error *error);

// Premultiplied. Each part of the colour is held to at most `opacity`.
Pixel pixel_from_colour(Colour colour, double opacity);

// Lays a premultiplied pixel over the canvas. An indexed one takes its red as the index.
static inline void canvas_blend(const Canvas *canvas, size_t at, Pixel front) {
    if (canvas->image->format == IMAGE_INDEXED) {
        canvas->image->pixels[at] = front.red;
        return;
    }
    uint8_t *to = canvas->image->pixels + 4 * at;
    const uint8_t parts[4] = {front.red, front.green, front.blue, front.alpha};
    for (int c = 0; c < 4; c++) {
        int sum = parts[c] + (to[c] * (255 - front.alpha) + 127) / 255;
        to[c] = sum < 255 ? sum : 255;
    }
}
