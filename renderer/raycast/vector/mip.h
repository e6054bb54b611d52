// Maximum intensity projection.
#pragma once

#include "renderer/raycast/vector/walk.h"

typedef struct {
    Floats value, step;
} Brightest;

INLINE void try_sample(const Packet *packet, const Lattice *lattice, Floats step, Brightest *best) {
    Floats value = packet_value(packet, lattice, step);
    Choice brighter = packet_holds(packet, step) & less(best->value, value);
    best->value = choose(brighter, value, best->value);
    best->step = choose(brighter, step, best->step);
}

// On entry sighting->relief holds where the neighbouring packet's rays were brightest. Trying
// those steps first sets a high bar, and most of the volume is then skipped.
INLINE void march_mip(const RayPlan *plan, const Lattice *lattice, const Packet *packet, Walk *walk,
                      Sighting *sighting) {
    float black = (0.5f - plan->grey.offset) / plan->grey.gain;
    float white = (254.5f - plan->grey.offset) / plan->grey.gain;
    Brightest best = {all(black), all(INFINITY)};
    const int corners[2] = {COLUMNS - 1, LANES - 1};
    for (int i = 0; i < 2; i++)
        if (sighting->relief[corners[i]] < INFINITY)
            try_sample(packet, lattice, all(sighting->relief[corners[i]]), &best);
    Choice passes = less(packet->enter, packet->leave);
    float bar = lowest_lane(choose(passes, best.value, all(INFINITY)));
    while (bar < white && walk_next_chunk(walk)) {
        for (int start = walk->start; start < walk->start + CHUNK_STEPS; start += LANES) {
            Floats steps = to_floats(lane_numbers() + start);
            Floats peaks = walk->mapped ? beam_peaks(&walk->beam, lattice, plan->packet_map, steps)
                                        : all(INFINITY);
            unsigned bits = lane_bits(less(all(bar), peaks));
            if (!bits)
                continue;
            for (; bits; bits &= bits - 1)
                try_sample(packet, lattice, all((float)(start + __builtin_ctz(bits))), &best);
            bar = lowest_lane(choose(passes, best.value, all(INFINITY)));
        }
    }
    Floats level =
        choose(less(all(black), best.value),
               (best.value * plan->grey.gain + plan->grey.offset) * (1 / 255.0f), all(0));
    *sighting = (Sighting){{level, level, level, level}, best.step};
}
