// Several translucent isosurfaces at once (Yamamoto 1994): a step whose ends lie on either side of
// a value holds a hit, which is then refined and shaded from the gradient.
#pragma once

#include "renderer/raycast/vector/block.h"

enum { REFINEMENTS = 2 };

// Crossings that wait to be refined and shaded, at most one for each ray. Neighbouring rays meet a
// surface a few steps apart, so they are collected until a ray meets its second.
typedef struct {
    Choice waiting;
    Floats end, before, after; // The step, and the samples at its ends.
    Floats level, opacity, gloss, colour[3];
} Hits;

// By false position.
INLINE Floats refine_hits(const Packet *packet, const Lattice *lattice, const Hits *hits) {
    Floats near = hits->end - 1, far = hits->end;
    Floats before = hits->before - hits->level, after = hits->after - hits->level;
    for (int round = 0;; round++) {
        Floats hit = mix(near, far, within(before / not_zero(before - after), 0, 1));
        if (round == REFINEMENTS)
            return hit;
        Floats miss = packet_value(packet, lattice, hit) - hits->level;
        Choice short_of = less(all(0), miss * before);
        near = choose(short_of, hit, near), before = choose(short_of, miss, before);
        far = choose(short_of, far, hit), after = choose(short_of, after, miss);
    }
}

// sighting->parts[3] is the light that has been stopped so far.
OUTLINE void shade_hits(const RayPlan *plan, const Sampler *sampler, Hits *hits,
                        Sighting *sighting) {
    const Packet *packet = sampler->packet;
    Floats hit = refine_hits(packet, sampler->lattice, hits), gradient[3];
    Source source = whole_volume(sampler->lattice);
    Place place = packet_place(packet, &source, hit);
    Cell cell = cell_fetch(&source, &place);
    smooth_gradient(&source, &cell, &place, gradient);
    Floats cosine = slope_cosine(packet_slope(packet, plan, gradient), 1e-3f);
    Floats left = 1 - sighting->parts[3], shine = sixteenth_power(cosine);
    Choice seen = hits->waiting & packet_holds(packet, hit) & less(all(SPENT_LIGHT), left);
    Floats stopped = choose(seen, left * hits->opacity, all(0));
    for (int c = 0; c < 3; c++)
        sighting->parts[c] +=
            stopped * (hits->colour[c] * (AMBIENT_LIGHT + DIFFUSE_LIGHT * cosine) +
                       hits->gloss * GLOSS_LIGHT * shine * shine);
    sighting->parts[3] += stopped;
    Choice deeper = less(hits->opacity, all(1)) & less(sighting->relief, all(INFINITY));
    sighting->relief = choose(seen & ~deeper, hit, sighting->relief);
    hits->waiting = (Choice){0};
}

INLINE void note_hits(Hits *hits, Choice crossing, const Shell *shell, Floats end,
                      const Sample *sample) {
    // Idle lanes follow along, so that they read no memory of their own.
    Choice kept = hits->waiting;
    hits->end = choose(kept, hits->end, end);
    hits->before = choose(kept, hits->before, sample[-1].value);
    hits->after = choose(kept, hits->after, sample->value);
    hits->level = choose(kept, hits->level, all(shell->sample));
    hits->opacity = choose(kept, hits->opacity, all(shell->opacity));
    hits->gloss = choose(kept, hits->gloss, all(shell->gloss));
    for (int c = 0; c < 3; c++)
        hits->colour[c] = choose(kept, hits->colour[c], all(shell->colour[c]));
    hits->waiting |= crossing;
}

// Rising rays meet the shells from the lowest up, and falling rays from the highest down.
INLINE void cross_shells(const RayPlan *plan, const Sampler *sampler, const Sample *sample,
                         Floats end, Choice *going, Hits *hits, Sighting *sighting) {
    const Packet *packet = sampler->packet;
    int count = plan->shell_count;
    for (int turn = 0; turn < 2 * count; turn++) {
        bool rising = turn < count;
        const Shell *shell = &plan->shells[rising ? turn : 2 * count - 1 - turn];
        Choice crossing = *going & less(sample[-rising].value, all(shell->sample)) &
                          ~less(sample[rising - 1].value, all(shell->sample));
        if (!lane_bits(crossing))
            continue;
        if (lane_bits(crossing & hits->waiting))
            shade_hits(plan, sampler, hits, sighting);
        note_hits(hits, crossing, shell, end, sample);
        if (shell->opacity == 1)
            *going &= ~(crossing & less(all(0.9999f), packet_share(packet, end)));
    }
}

INLINE void march_shells(const RayPlan *plan, const Sampler *sampler, Walk *walk,
                         Sighting *sighting) {
    *sighting = (Sighting){.relief = all(INFINITY)};
    Choice going = less(sampler->packet->enter, sampler->packet->leave);
    Sample samples[CHUNK_SAMPLES];
    Hits hits = {0};
    for (unsigned steps;
         lane_bits(going) && (steps = walk_next_occupied(walk, plan, sampler->lattice));) {
        sample_values(sampler, ends_of(steps), samples);
        for (; steps; steps &= steps - 1) {
            int n = __builtin_ctz(steps);
            cross_shells(plan, sampler, &samples[n], all((float)(walk->start + n)), &going, &hits,
                         sighting);
        }
        going &= less(sighting->parts[3], all(1 - SPENT_LIGHT));
    }
    if (lane_bits(hits.waiting))
        shade_hits(plan, sampler, &hits, sighting);
}
