#include "server/formats/samples.h"

#include <math.h>

#define EACH_SHORT_TYPE(CASE)                                                                      \
    CASE(SAMPLE_UINT8, uint8_t)                                                                    \
    CASE(SAMPLE_INT8, int8_t) CASE(SAMPLE_UINT16, uint16_t) CASE(SAMPLE_INT16, int16_t)
#define EACH_WORD_TYPE(CASE)                                                                       \
    EACH_SHORT_TYPE(CASE) CASE(SAMPLE_UINT32, uint32_t) CASE(SAMPLE_INT32, int32_t)
#define EACH_TYPE(CASE)                                                                            \
    EACH_WORD_TYPE(CASE)                                                                           \
    CASE(SAMPLE_UINT64, uint64_t)                                                                  \
    CASE(SAMPLE_INT64, int64_t) CASE(SAMPLE_FLOAT, float) CASE(SAMPLE_DOUBLE, double)

size_t sample_bytes(SampleType type) {
#define SIZE(name, Type) [name] = sizeof(Type),
    static const size_t SIZES[] = {EACH_TYPE(SIZE)};
    return SIZES[type];
}

void samples_swap_bytes(void *stored, SampleType type, size_t count) {
    size_t size = sample_bytes(type);
    for (uint8_t *sample = stored; count > 0; count--, sample += size)
        for (size_t low = 0, high = size - 1; low < high; low++, high--) {
            uint8_t byte = sample[low];
            sample[low] = sample[high];
            sample[high] = byte;
        }
}

void samples_mask_bits(void *stored, SampleType type, size_t count, int bits, int high_bit) {
    int width = 8 * (int)sample_bytes(type);
    if (bits >= width)
        return;
    int above = width - 1 - high_bit, unused = width - bits;
    switch (type) {
#define MASK(name, Type)                                                                           \
    case name:                                                                                     \
        for (Type *sample = stored, *end = sample + count; sample < end; sample++)                 \
            *sample = (Type)((Type)((uint32_t)*sample << above) >> unused);                        \
        break;
        EACH_WORD_TYPE(MASK)
    default:
        break;
    }
}

bool samples_may_be_short(SampleType type, Rescale rescale) {
    // Within these bounds no sum overflows 32 bits.
    return sample_bytes(type) <= 2 && rescale.slope == rint(rescale.slope) &&
           rescale.intercept == rint(rescale.intercept) && fabs(rescale.slope) <= 1024 &&
           fabs(rescale.intercept) <= 1e6;
}

// NOLINTBEGIN(bugprone-signed-char-misuse)
static inline __attribute__((always_inline)) bool shorten(const void *stored, SampleType type,
                                                          size_t count, int32_t slope,
                                                          int32_t intercept, int16_t *values) {
    uint32_t beyond = 0;
    switch (type) {
#define SHORTEN(name, Type)                                                                        \
    case name:                                                                                     \
        for (size_t i = 0; i < count; i++) {                                                       \
            int32_t value = ((const Type *)stored)[i] * slope + intercept;                         \
            beyond |= (uint32_t)(value - INT16_MIN);                                               \
            values[i] = (int16_t)value;                                                            \
        }                                                                                          \
        break;
        EACH_SHORT_TYPE(SHORTEN)
    default:
        return false;
    }
    return beyond <= UINT16_MAX;
}
// NOLINTEND(bugprone-signed-char-misuse)

bool samples_to_short(const void *stored, SampleType type, size_t count, Rescale rescale,
                      int16_t *values) {
    // Nearly every scan has slope 1, and SSE2 is slow at multiplying 32-bit numbers.
    if (rescale.slope == 1)
        return shorten(stored, type, count, 1, (int32_t)rescale.intercept, values);
    return shorten(stored, type, count, (int32_t)rescale.slope, (int32_t)rescale.intercept, values);
}

void samples_to_float(const void *stored, SampleType type, size_t count, Rescale rescale,
                      float *values) {
    switch (type) {
#define WIDEN(name, Type)                                                                          \
    case name:                                                                                     \
        for (size_t i = 0; i < count; i++)                                                         \
            values[i] =                                                                            \
                (float)((double)((const Type *)stored)[i] * rescale.slope + rescale.intercept);    \
        break;
        EACH_TYPE(WIDEN)
    default:
        break;
    }
}
