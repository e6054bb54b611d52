// The kernels with four lanes and no intrinsics, which compilers turn into SSE2 or NEON.
#include "renderer/raycast/kernels.h"

#define LANES 4
#define COLUMNS 2
typedef int32_t Choice __attribute__((vector_size(16)));
#include "renderer/raycast/vector/lanes.h"

INLINE Choice less(Floats a, Floats b) {
    return a < b;
}
INLINE Floats choose(Choice first, Floats a, Floats b) {
    return (Floats)((first & (Ints)a) | (~first & (Ints)b));
}
INLINE unsigned lane_bits(Choice choice) {
    choice &= (Choice){1, 2, 4, 8};
    return choice[0] | choice[1] | choice[2] | choice[3];
}
INLINE Floats lower(Floats a, Floats b) {
    return choose(a < b, a, b);
}
INLINE Floats higher(Floats a, Floats b) {
    return choose(a > b, a, b);
}
INLINE Floats root(Floats x) {
    return (Floats){sqrtf(x[0]), sqrtf(x[1]), sqrtf(x[2]), sqrtf(x[3])};
}
INLINE Floats rough_inverse(Floats x) {
    return 1 / x;
}
INLINE Floats rough_inverse_root(Floats x) {
    return 1 / root(x);
}
INLINE float lowest_lane(Floats x) {
    x = lower(x, (Floats){x[2], x[3], x[0], x[1]});
    return x[0] < x[1] ? x[0] : x[1];
}
INLINE int32_t word_at(const void *address) {
    int32_t word;
    memcpy(&word, address, sizeof word);
    return word;
}
INLINE Ints gather_bytes(const uint8_t *base, Ints index) {
    return (Ints){word_at(base + index[0]), word_at(base + index[1]), word_at(base + index[2]),
                  word_at(base + index[3])};
}
INLINE Ints gather_pairs(const int16_t *base, Ints index) {
    return (Ints){word_at(base + index[0]), word_at(base + index[1]), word_at(base + index[2]),
                  word_at(base + index[3])};
}
INLINE Floats gather_floats(const float *base, Ints index) {
    return (Floats){base[index[0]], base[index[1]], base[index[2]], base[index[3]]};
}
INLINE Ints weigh_pairs(Ints pairs, Ints weights) {
    return first_of_pair(pairs) * first_of_pair(weights) + (pairs >> 16) * (weights >> 16);
}

#include "renderer/raycast/vector/line.h"
#include "renderer/raycast/vector/tile.h"

void portable_sample_line(const SlicePlan *plan, const VoxelLine *line, int first, int end,
                          int32_t *greys) {
    sample_line(plan, line, first, end, greys);
}

const Kernels KERNELS_PORTABLE = {"portable", COLUMNS, ROWS, cast_tile, sample_line};
