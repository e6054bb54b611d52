// Stored numbers to values, for every format.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef enum {
    SAMPLE_UINT8,
    SAMPLE_INT8,
    SAMPLE_UINT16,
    SAMPLE_INT16,
    SAMPLE_UINT32,
    SAMPLE_INT32,
    SAMPLE_UINT64,
    SAMPLE_INT64,
    SAMPLE_FLOAT,
    SAMPLE_DOUBLE,
    SAMPLE_TYPES,
} SampleType;

typedef struct {
    double slope, intercept;
} Rescale;

size_t sample_bytes(SampleType type);
void samples_swap_bytes(void *stored, SampleType type, size_t count);
// Keeps the `bits` bits that end at `high_bit`, and extends their sign.
void samples_mask_bits(void *stored, SampleType type, size_t count, int bits, int high_bit);

// Whether samples_to_short can be tried.
bool samples_may_be_short(SampleType type, Rescale rescale);
// False if a value lies beyond 16 signed bits.
bool samples_to_short(const void *stored, SampleType type, size_t count, Rescale rescale,
                      int16_t *values);
void samples_to_float(const void *stored, SampleType type, size_t count, Rescale rescale,
                      float *values);

// ITU-R BT.601 luminance.
static inline unsigned sample_grey(unsigned red, unsigned green, unsigned blue) {
    return (299 * red + 587 * green + 114 * blue + 500) / 1000;
}
