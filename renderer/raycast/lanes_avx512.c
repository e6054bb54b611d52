// The kernels with sixteen lanes.
#include "renderer/raycast/kernels.h"

#ifdef __x86_64__
#include <immintrin.h>

#define LANES 16
#define COLUMNS 4
typedef __mmask16 Choice;
#include "renderer/raycast/vector/lanes.h"

INLINE Choice less(Floats a, Floats b) {
    return _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ);
}
INLINE Floats choose(Choice first, Floats a, Floats b) {
    return _mm512_mask_blend_ps(first, b, a);
}
INLINE unsigned lane_bits(Choice choice) {
    return choice;
}
INLINE Floats lower(Floats a, Floats b) {
    return _mm512_min_ps(a, b);
}
INLINE Floats higher(Floats a, Floats b) {
    return _mm512_max_ps(a, b);
}
INLINE Floats rough_inverse(Floats x) {
    return _mm512_rcp14_ps(x);
}
INLINE Floats rough_inverse_root(Floats x) {
    return _mm512_rsqrt14_ps(x);
}
INLINE Floats root(Floats x) {
    return _mm512_sqrt_ps(x);
}
INLINE float lowest_lane(Floats x) {
    return _mm512_reduce_min_ps(x);
}
INLINE Ints gather_bytes(const uint8_t *base, Ints index) {
    return (Ints)_mm512_i32gather_epi32((__m512i)index, base, 1);
}
INLINE Ints gather_pairs(const int16_t *base, Ints index) {
    return (Ints)_mm512_i32gather_epi32((__m512i)index, base, 2);
}
INLINE Floats gather_floats(const float *base, Ints index) {
    return _mm512_i32gather_ps((__m512i)index, base, 4);
}

#include "renderer/raycast/vector/line.h"
#include "renderer/raycast/vector/tile.h"

const Kernels KERNELS_AVX512 = {"avx512", COLUMNS, ROWS, cast_tile, sample_line};
#endif
