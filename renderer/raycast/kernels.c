#include "renderer/raycast/kernels.h"

#include "renderer/model/parallel.h"

typedef struct {
    const Kernels *kernels;
    const RayPlan *plan;
    const RayTarget *target;
    _Atomic bool cancelled;
} Casting;

const Kernels *kernels_avx2(void) {
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
        __builtin_cpu_supports("bmi2"))
        return &KERNELS_AVX2;
#endif
    return NULL;
}

const Kernels *kernels_avx512(void) {
#ifdef __x86_64__
    if (kernels_avx2() && __builtin_cpu_supports("avx512bw") &&
        __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl"))
        return &KERNELS_AVX512;
#endif
    return NULL;
}

const Kernels *kernels_portable(void) {
    return &KERNELS_PORTABLE;
}

const Kernels *kernels_reference(void) {
    return &KERNELS_REFERENCE;
}

static void cast_tile_row(void *context, size_t row) {
    Casting *job = context;
    if (job->cancelled || scene_is_cancelled(job->plan->scene)) {
        job->cancelled = true;
        return;
    }
    for (int left = 0; left < job->plan->width; left += TILE_SIDE)
        job->kernels->cast_tile(job->plan, job->target, left, (int)row * TILE_SIDE);
}

bool rays_cast(const Kernels *kernels, const RayPlan *plan, const RayTarget *target, Error *error) {
    Casting job = {kernels, plan, target, false};
    parallel_for((plan->height + TILE_SIDE - 1) / TILE_SIDE, cast_tile_row, &job);
    return !job.cancelled || scene_report_cancelled(error);
}
