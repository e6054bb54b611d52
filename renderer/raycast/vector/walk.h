// Which steps a packet has to take.
#pragma once

#include "renderer/raycast/vector/packet.h"

// The first samples of the chunks in which a tile may meet something, nearest first.
typedef struct {
    int count;
    int starts[MOST_STEPS / CHUNK_STEPS + 2 * MOST_LANES];
} Chunks;

typedef struct {
    Beam beam;
    bool mapped; // Whether the packet map answers for this beam.
    const int *chunk, *chunks_end;
    int next, last; // The steps that remain.
    int start;      // Of the chunk that `pending` is about.
    uint32_t pending;
} Walk;

INLINE void find_chunks(const RayPlan *plan, const Lattice *lattice, int left, int top,
                        Chunks *chunks) {
    const float across = (TILE_SIDE - 1.0f) / (COLUMNS - 1), down = (TILE_SIDE - 1.0f) / (ROWS - 1);
    Packet spread;
    packet_aim(&spread, plan, to_floats(lane_numbers() % COLUMNS) * across + ((float)left + 0.5f),
               to_floats(lane_numbers() / COLUMNS) * down + ((float)top + 0.5f));
    Beam beam = beam_around(&spread);
    for (int axis = 0; axis < 3; axis++) {
        float back = fminf(beam.low_step[axis], 0) * (CHUNK_STEPS - 1);
        float on = fmaxf(beam.low_step[axis] + beam.extent_step[axis], 0) * (CHUNK_STEPS - 1);
        beam.low[axis] += back - plan->tile_margin[axis];
        beam.extent[axis] += on - back + 2 * plan->tile_margin[axis];
    }
    bool mapped = beam_fits(&beam, plan->tile_map, plan->last_step);
    chunks->count = 0;
    for (int start = plan->first_step; start <= plan->last_step; start += LANES * CHUNK_STEPS) {
        Floats steps = to_floats(lane_numbers() * CHUNK_STEPS + start);
        Choice near = less(steps, all((float)plan->last_step + 1));
        for (int axis = 0; axis < 3; axis++) {
            // A sample just outside the volume still ends a step that is partly inside.
            Floats low = beam.low[axis] + beam.low_step[axis] * steps;
            Floats high = low + beam.extent[axis] + beam.extent_step[axis] * steps;
            near &= less(low, all(lattice->last_voxel[axis] + 2)) & less(all(-2), high);
        }
        unsigned bits = lane_bits(near);
        if (bits && mapped)
            bits &= beam_occupied(&beam, lattice, plan->tile_map, steps);
        for (; bits; bits &= bits - 1)
            chunks->starts[chunks->count++] = start + __builtin_ctz(bits) * CHUNK_STEPS;
    }
}

// False if no ray passes through the volume.
INLINE bool walk_begin(Walk *walk, const RayPlan *plan, const Packet *packet,
                       const Chunks *chunks) {
    float enter = lowest_lane(packet->enter), leave = highest_lane(packet->leave);
    if (!(enter < leave && enter < (float)plan->last_step))
        return false;
    walk->next = (int)enter + 1;
    walk->last = leave < (float)plan->last_step ? (int)leave + 1 : plan->last_step;
    walk->beam = beam_around(packet);
    walk->mapped = beam_fits(&walk->beam, plan->packet_map, walk->last);
    walk->chunk = chunks->starts, walk->chunks_end = chunks->starts + chunks->count;
    walk->pending = 0, walk->start = 0;
    return true;
}

// Moves on to the next chunk that matters. False after the last.
INLINE bool walk_next_chunk(Walk *walk) {
    do {
        if (walk->chunk == walk->chunks_end || *walk->chunk > walk->last)
            return false;
        walk->start = *walk->chunk++;
    } while (walk->start + CHUNK_STEPS < walk->next);
    return true;
}

// The next step with an occupied sample at either end, or -1.
INLINE int walk_next(Walk *walk, const RayPlan *plan, const Lattice *lattice) {
    while (!walk->pending) {
        if (!walk_next_chunk(walk))
            return -1;
        uint32_t samples = walk->mapped ? 0 : (1u << CHUNK_STEPS) - 1;
        for (int part = 0; walk->mapped && part < CHUNK_STEPS; part += LANES)
            samples |= beam_occupied(&walk->beam, lattice, plan->packet_map,
                                     to_floats(lane_numbers() + (walk->start + part)))
                       << part;
        walk->pending = (samples | samples << 1) & UINT32_MAX
                                                       << greater(walk->next - walk->start, 0);
    }
    int step = walk->start + __builtin_ctz(walk->pending);
    walk->pending &= walk->pending - 1;
    walk->next = step + 1;
    return step <= walk->last ? step : -1;
}
