// Several translucent isosurfaces at once (Yamamoto 1994): a step whose ends lie on either side of
// a value holds a hit, which is then refined and shaded from the gradient.
#pragma once

#include "renderer/raycast/vector/walk.h"

enum { REFINEMENTS = 2 };

// False position, between the samples at end - 1 and at end.
INLINE Floats refine_hit(const Packet *packet, const Lattice *lattice, float level, Floats end,
                         Floats before, Floats after) {
    Floats near = end - 1, far = end;
    before -= level, after -= level;
    for (int round = 0;; round++) {
        Floats hit = mix(near, far, within(before / not_zero(before - after), 0, 1));
        if (round == REFINEMENTS)
            return hit;
        Floats miss = packet_value(packet, lattice, hit) - level;
        Choice short_of = less(all(0), miss * before);
        near = choose(short_of, hit, near), before = choose(short_of, miss, before);
        far = choose(short_of, far, hit), after = choose(short_of, after, miss);
    }
}

// sighting->parts[3] is the light that has been stopped so far.
INLINE void shade_hit(const RayPlan *plan, const Lattice *lattice, const Packet *packet,
                      const Shell *shell, Choice crossing, Floats hit, Sighting *sighting) {
    Place place = packet_place(packet, lattice, hit);
    Cell cell = cell_fetch(lattice, &place);
    Floats gradient[3];
    cell_gradient(lattice, &cell, &place, true, gradient);
    Floats cosine = packet_cosine(packet, plan, gradient, 1e-3f);
    Floats left = 1 - sighting->parts[3], shine = sixteenth_power(cosine);
    crossing &= packet_holds(packet, hit) & less(all(SPENT_LIGHT), left);
    Floats stopped = choose(crossing, left * shell->opacity, all(0));
    for (int c = 0; c < 3; c++)
        sighting->parts[c] +=
            stopped * (shell->colour[c] * (AMBIENT_LIGHT + DIFFUSE_LIGHT * cosine) +
                       shell->gloss * GLOSS_LIGHT * shine * shine);
    sighting->parts[3] += stopped;
    if (shell->opacity < 1)
        crossing &= ~less(sighting->relief, all(INFINITY));
    sighting->relief = choose(crossing, hit, sighting->relief);
}

INLINE void march_shells(const RayPlan *plan, const Lattice *lattice, const Packet *packet,
                         Walk *walk, Sighting *sighting) {
    *sighting = (Sighting){.relief = all(INFINITY)};
    Floats before = all(0), after;
    int count = plan->shell_count;
    for (int step, sampled = -2; (step = walk_next(walk, plan, lattice)) >= 0;
         before = after, sampled = step) {
        Floats end = all((float)step);
        if (sampled != step - 1)
            before = packet_value(packet, lattice, end - 1);
        after = packet_value(packet, lattice, end);
        Choice going =
            less(sighting->parts[3], all(1 - SPENT_LIGHT)) & less(end - 1, packet->leave);
        if (!lane_bits(going))
            break;
        // Rising rays meet the shells from the lowest up, and falling rays from the highest down.
        for (int turn = 0; turn < 2 * count; turn++) {
            bool rising = turn < count;
            const Shell *shell = &plan->shells[rising ? turn : 2 * count - 1 - turn];
            Choice crossing = going & less(rising ? before : after, all(shell->sample)) &
                              ~less(rising ? after : before, all(shell->sample));
            if (lane_bits(crossing))
                shade_hit(plan, lattice, packet, shell, crossing,
                          refine_hit(packet, lattice, shell->sample, end, before, after), sighting);
        }
    }
}
