// Casting a tile, packet by packet.
#pragma once

#include "renderer/raycast/vector/mip.h"
#include "renderer/raycast/vector/shaded.h"
#include "renderer/raycast/vector/shells.h"

INLINE void march(const RayPlan *plan, const Sampler *sampler, Walk *walk, Sighting *sighting) {
    if (plan->mode == RAYS_MIP)
        march_mip(plan, sampler, walk, sighting);
    else if (plan->mode == RAYS_ISOSURFACES)
        march_shells(plan, sampler, walk, sighting);
    else if (plan->integral->coloured)
        march_shaded(plan, sampler, walk, true, sighting);
    else
        march_shaded(plan, sampler, walk, false, sighting);
}

// `pixels` are the lanes' places on the canvas, and `lanes` those that count.
INLINE void lay_down(const Canvas *canvas, const Packet *packet, const Sighting *sighting,
                     Ints pixels, unsigned lanes) {
    Words packed = {0};
    for (int c = 0; c < 4; c++)
        packed |= (Words)to_ints(within(sighting->parts[c], 0, 1) * 255 + 0.5f) << 8 * c;
    Pixel colours[LANES];
    memcpy(colours, &packed, sizeof colours);
    Floats depths = sighting->relief / packet->steps_per_depth;
    for (lanes &= lane_bits(less(all(0), sighting->parts[3])); lanes; lanes &= lanes - 1) {
        int lane = __builtin_ctz(lanes);
        canvas_blend(canvas, pixels[lane], colours[lane]);
        if (canvas->relief && depths[lane] < INFINITY)
            canvas->relief[pixels[lane]] = depths[lane];
    }
}

static void cast_tile(const RayPlan *plan, const RayTarget *target, int left, int top) {
    Lattice lattice = lattice_make(&plan->voxels.grid, plan->voxels.samples);
    Chunks chunks;
    find_chunks(plan, &lattice, left, top, &chunks);
    if (chunks.count == 0)
        return;
    Sighting sighting = {.relief = all(INFINITY)};
    BlockShape shape = {0};
    for (int y = top; y < lesser(top + TILE_SIDE, plan->height); y += ROWS) {
        for (int x = left; x < lesser(left + TILE_SIDE, plan->width); x += COLUMNS) {
            // Lanes past the picture's edge repeat its last pixel, and are not laid down.
            Floats columns = to_floats(lane_numbers() % COLUMNS + x);
            Floats rows = to_floats(lane_numbers() / COLUMNS + y);
            Choice shown =
                less(columns, all((float)plan->width)) & less(rows, all((float)plan->height));
            columns = lower(columns, all((float)plan->width - 1));
            rows = lower(rows, all((float)plan->height - 1));
            Ints pixels = to_ints(rows) * plan->width + to_ints(columns);

            Packet packet;
            Walk walk;
            packet_aim(&packet, plan, columns + 0.5f, rows + 0.5f);
            packet_limit(&packet, plan, target->from ? gather_floats(target->from, pixels) : all(0),
                         target->to ? gather_floats(target->to, pixels) : all(INFINITY));
            if (!walk_begin(&walk, plan, &packet, &chunks))
                continue;
            shape_block(&shape, &lattice, &walk,
                        plan->mode == RAYS_SHADED && plan->smooth_gradients);
            march(plan, &(Sampler){&lattice, &packet, &walk, &shape, plan}, &walk, &sighting);
            lay_down(target->canvas, &packet, &sighting, pixels, lane_bits(shown));
        }
    }
}
