#include "server/analysis/airways/tubeness.h"

#include <string.h>

#include "server/analysis/common/quantile.h"

enum { LANES = 8, DIRECTIONS = 40, RAYS = 12, RINGS = 5, NEAR_RINGS = 3, LAYERS = 3, CELLS = 12 };
static const double RING_MM[RINGS] = {1.0, 1.65, 2.3, 3.1, 3.9};
static const double LAYER_MM = 1.3;
// Chance is judged in each of CELLS cubed cells of the chest, from this far around its middle.
static const double CHANCE_WITHIN_MM = 20, CHANCE_QUANTILE = 0.85;
enum { CHANCE_BLOCKS = 80 };

typedef int16_t Lanes __attribute__((vector_size(2 * LANES)));

// Offsets from the voxel. Each sample is summed over layers along the axis, against noise.
typedef struct {
    Vec3 axis;
    int layers[LAYERS];
    int rings[RAYS][RINGS];
} Probe;

typedef struct {
    Tube tubes[LANES];
} Block;

struct Tubeness {
    const Chest *chest;
    Probe probes[DIRECTIONS];
    uint32_t *block_numbers; // One more than the index of each measured block.
    ARRAY(Block) blocks;
    double chance_hu[CELLS * CELLS * CELLS]; // 0 until measured.
};

static Probe probe_along(const Chest *chest, Vec3 axis) {
    Probe probe = {.axis = axis};
    for (int layer = 0; layer < LAYERS; layer++)
        probe.layers[layer] =
            chest_offset(chest, vec_scale(axis, LAYER_MM * (layer - (LAYERS - 1) / 2.0)));
    for (int ray = 0; ray < RAYS; ray++) {
        Vec3 out = vec_rotate(vec_perpendicular(axis), axis, 2 * M_PI * ray / RAYS);
        for (int ring = 0; ring < RINGS; ring++)
            probe.rings[ray][ring] = chest_offset(chest, vec_scale(out, RING_MM[ring]));
    }
    return probe;
}

Tubeness *tubeness_create(const Chest *chest, Error *error) {
    uint32_t *numbers =
        memory_try(grid_count(&chest->volume->grid) / LANES + 1, sizeof *numbers, error);
    if (!numbers)
        return NULL;
    Tubeness *tubeness = NEW(Tubeness);
    tubeness->chest = chest;
    tubeness->block_numbers = numbers;
    for (int d = 0; d < DIRECTIONS; d++)
        tubeness->probes[d] = probe_along(chest, chest_direction(d, DIRECTIONS));
    return tubeness;
}

void tubeness_destroy(Tubeness *tubeness) {
    free(tubeness->block_numbers);
    free(tubeness->blocks.items);
    free(tubeness);
}

#ifdef __SSE2__
#include <emmintrin.h>
static inline Lanes lanes_max(Lanes a, Lanes b) {
    return (Lanes)_mm_max_epi16((__m128i)a, (__m128i)b);
}
#else
static inline Lanes lanes_max(Lanes a, Lanes b) {
    return a ^ ((a ^ b) & (a < b));
}
#endif

static inline Lanes lanes_min(Lanes a, Lanes b) {
    return a ^ b ^ lanes_max(a, b);
}

static inline Lanes sum_layers(const int16_t *at, const Probe *probe) {
    Lanes sum = {0};
    for (int layer = 0; layer < LAYERS; layer++) {
        Lanes values;
        memcpy(&values, at + probe->layers[layer], sizeof values);
        sum += values;
    }
    return sum;
}

static Lanes probe_contrast(const int16_t *at, const Probe *probe) {
    const Lanes top = (Lanes){0} + INT16_MAX;
    Lanes near = top, far = top;
    for (int ray = 0; ray < RAYS; ray++) {
        Lanes wall = -top;
        for (int ring = 0; ring < RINGS; ring++) {
            wall = lanes_max(wall, sum_layers(at + probe->rings[ray][ring], probe));
            if (ring == NEAR_RINGS - 1)
                near = lanes_min(near, wall);
        }
        far = lanes_min(far, wall);
    }
    // A wide ring closes by chance more often, so it counts for a quarter.
    return (near + (far - near) / 4 - sum_layers(at, probe)) / LAYERS;
}

static Block measure_block(const Tubeness *tubeness, uint32_t first_voxel) {
    const int16_t *at = tubeness->chest->volume->samples + first_voxel;
    Lanes best = (Lanes){0} + INT16_MIN, directions = {0};
    for (int d = 0; d < DIRECTIONS; d++) {
        Lanes contrast = probe_contrast(at, &tubeness->probes[d]), better = contrast > best;
        directions = (directions & ~better) | (better & (int16_t)d);
        best = lanes_max(best, contrast);
    }
    Block block;
    for (int lane = 0; lane < LANES; lane++)
        block.tubes[lane] = (Tube){best[lane], (uint8_t)directions[lane]};
    return block;
}

Tube *tubeness_at(Tubeness *tubeness, uint32_t voxel) {
    uint32_t *number = &tubeness->block_numbers[voxel / LANES];
    if (!*number) {
        ARRAY_PUSH(&tubeness->blocks, measure_block(tubeness, voxel - voxel % LANES));
        *number = (uint32_t)tubeness->blocks.count;
    }
    return &tubeness->blocks.items[*number - 1].tubes[voxel % LANES];
}

Vec3 tubeness_axis(const Tubeness *tubeness, const Tube *tube) {
    return tubeness->probes[tube->direction].axis;
}

double tubeness_radius_mm(Tubeness *tubeness, uint32_t voxel) {
    const Probe *probe = &tubeness->probes[tubeness_at(tubeness, voxel)->direction];
    const int16_t *at = tubeness->chest->volume->samples + voxel;
    double radii[RAYS];
    for (int ray = 0; ray < RAYS; ray++) {
        double rise[RINGS], peak = 0;
        for (int ring = 0; ring < RINGS; ring++) {
            rise[ring] = at[probe->rings[ray][ring]] - *at;
            if (rise[ring] < 0.8 * peak && peak > 2 * tubeness->chest->noise_hu)
                break;
            peak = fmax(peak, rise[ring]);
        }
        int ring = 0;
        while (peak > 0 && rise[ring] < peak / 2)
            ring++;
        double inner = ring ? RING_MM[ring - 1] : 0, before = ring ? rise[ring - 1] : 0;
        radii[ray] =
            peak > 0 ? inner + (RING_MM[ring] - inner) * (peak / 2 - before) / (rise[ring] - before)
                     : RING_MM[0];
    }
    return quantile(radii, RAYS, 0.5);
}

// From an even spread of blocks over a box around the cell. 0 where there is too little lung.
static double measure_chance(Tubeness *tubeness, const int centre[3]) {
    static const double STRIDES[3] = {0.8191725134, 0.6710436067, 0.5497004779};
    const double lung_below_hu = -700;
    const Chest *chest = tubeness->chest;
    const Grid *grid = &chest->volume->grid;
    SCOPED_FREE ARRAY(double) contrasts = {0};
    for (int n = 0; n < CHANCE_BLOCKS; n++) {
        int at[3];
        for (int a = 0; a < 3; a++)
            at[a] = centre[a] +
                    (int)((2 * fmod(n * STRIDES[a], 1) - 1) * CHANCE_WITHIN_MM / grid->spacing[a]);
        if (!grid_holds(grid, at[0], at[1], at[2]))
            continue;
        uint32_t first = (uint32_t)grid_offset(grid, at[0], at[1], at[2]) / LANES * LANES;
        for (uint32_t voxel = first; voxel < first + LANES; voxel++)
            if (chest->volume->samples[voxel] < lung_below_hu &&
                !(chest->marks[voxel] & MARK_COVERED) && chest_is_inner(chest, voxel))
                ARRAY_PUSH(&contrasts, tubeness_at(tubeness, voxel)->contrast_hu);
    }
    return contrasts.count > CHANCE_BLOCKS
               ? quantile(contrasts.items, contrasts.count, CHANCE_QUANTILE)
               : 0;
}

double tubeness_by_chance(Tubeness *tubeness, uint32_t voxel) {
    const int *size = tubeness->chest->volume->grid.size;
    int at[3], cell = 0;
    chest_locate(tubeness->chest, voxel, at);
    for (int a = 0; a < 3; a++) {
        int index = at[a] * CELLS / size[a];
        cell = cell * CELLS + index;
        at[a] = (2 * index + 1) * size[a] / (2 * CELLS);
    }
    if (tubeness->chance_hu[cell] == 0)
        tubeness->chance_hu[cell] = fmax(measure_chance(tubeness, at), 1);
    return tubeness->chance_hu[cell];
}
