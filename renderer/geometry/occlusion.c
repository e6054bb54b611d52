#include "renderer/geometry/occlusion.h"

// More than the rounding of a depth buffer near its far end.
static const float BUFFER_ROUNDING = 1e-6f;

Occlusion occlusion_make(int width, int height) {
    Occlusion occlusion;
    size_t starts[OCCLUSION_LEVELS], count = 0;
    for (int level = 0; level < OCCLUSION_LEVELS; level++) {
        occlusion.columns[level] = ((width - 1) >> (OCCLUSION_SHIFT + level)) + 1;
        occlusion.rows[level] = ((height - 1) >> (OCCLUSION_SHIFT + level)) + 1;
        starts[level] = count;
        count += (size_t)occlusion.columns[level] * occlusion.rows[level];
    }
    occlusion.cells = memory_new(count, sizeof(float));
    for (size_t at = 0; at < count; at++)
        occlusion.cells[at] = INFINITY;
    for (int level = 0; level < OCCLUSION_LEVELS; level++)
        occlusion.levels[level] = occlusion.cells + starts[level];
    return occlusion;
}

PixelRect occlusion_align(PixelRect rect, int width, int height) {
    int mask = -OCCLUSION_CELL;
    return (PixelRect){rect.left & mask, rect.top & mask,
                       lesser((rect.right + OCCLUSION_CELL - 1) & mask, width),
                       lesser((rect.bottom + OCCLUSION_CELL - 1) & mask, height)};
}

static inline float farther(float a, float b) {
    return a > b ? a : b;
}

// `farthest` is scratch for one row, padded with zeros to whole cells.
static void update_row(float *restrict cells, const float *buffer, int width, int rows,
                       float *restrict farthest, DepthRange range) {
    const float *second = buffer + width * lesser(1, rows - 1);
    const float *third = buffer + width * lesser(2, rows - 1), *last = buffer + width * (rows - 1);
    for (int x = 0; x < width; x++)
        farthest[x] = farther(farther(buffer[x], second[x]), farther(third[x], last[x]));
    for (int cell = 0; cell < (width + OCCLUSION_CELL - 1) / OCCLUSION_CELL; cell++) {
        const float *four = farthest + OCCLUSION_CELL * cell;
        float value = farther(farther(four[0], four[1]), farther(four[2], four[3]));
        value += BUFFER_ROUNDING;
        cells[cell] = value < 1 ? depth_from_buffer(range, value) : INFINITY;
    }
}

static void update_level(Occlusion *occlusion, int level, PixelRect rect) {
    int shift = OCCLUSION_SHIFT + level, columns = occlusion->columns[level - 1];
    for (int y = rect.top >> shift; y <= (rect.bottom - 1) >> shift; y++) {
        const float *upper = occlusion->levels[level - 1] + 2 * y * columns;
        const float *lower = upper + (2 * y + 1 < occlusion->rows[level - 1] ? columns : 0);
        for (int x = rect.left >> shift; x <= (rect.right - 1) >> shift; x++) {
            int left = 2 * x, right = lesser(left + 1, columns - 1);
            occlusion->levels[level][y * occlusion->columns[level] + x] =
                farther(farther(upper[left], upper[right]), farther(lower[left], lower[right]));
        }
    }
}

void occlusion_update(Occlusion *occlusion, PixelRect rect, const float *buffer, DepthRange range) {
    int width = rect.right - rect.left;
    SCOPED_FREE float *farthest = memory_new(width + OCCLUSION_CELL, sizeof(float));
    for (int y = rect.top; y < rect.bottom; y += OCCLUSION_CELL)
        update_row(occlusion->levels[0] + (y >> OCCLUSION_SHIFT) * occlusion->columns[0] +
                       (rect.left >> OCCLUSION_SHIFT),
                   buffer + (size_t)(y - rect.top) * width, width,
                   lesser(OCCLUSION_CELL, rect.bottom - y), farthest, range);
    for (int level = 1; level < OCCLUSION_LEVELS; level++)
        update_level(occlusion, level, rect);
}
