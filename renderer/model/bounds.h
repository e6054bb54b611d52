// Boxes along the axes: in millimetres, and in pixels.
#pragma once

#include "renderer/model/vec.h"

typedef struct {
    Vec3 low, high;
} Bounds;

static inline Bounds bounds_none(void) {
    return (Bounds){{INFINITY, INFINITY, INFINITY}, {-INFINITY, -INFINITY, -INFINITY}};
}
static inline Bounds bounds_with(Bounds b, Vec3 p) {
    return (Bounds){{fmin(b.low.x, p.x), fmin(b.low.y, p.y), fmin(b.low.z, p.z)},
                    {fmax(b.high.x, p.x), fmax(b.high.y, p.y), fmax(b.high.z, p.z)}};
}

// Pixels from left and top up to but not including right and bottom.
typedef struct {
    int left, top, right, bottom;
} PixelRect;

static inline int lesser(int a, int b) {
    return a < b ? a : b;
}
static inline int greater(int a, int b) {
    return a > b ? a : b;
}
static inline bool rect_is_empty(PixelRect rect) {
    return rect.left >= rect.right || rect.top >= rect.bottom;
}
static inline PixelRect rect_join(PixelRect a, PixelRect b) {
    if (rect_is_empty(a) || rect_is_empty(b))
        return rect_is_empty(a) ? b : a;
    return (PixelRect){lesser(a.left, b.left), lesser(a.top, b.top), greater(a.right, b.right),
                       greater(a.bottom, b.bottom)};
}
