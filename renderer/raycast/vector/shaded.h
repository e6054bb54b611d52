// Shaded volume rendering, front to back.
#pragma once

#include "renderer/raycast/vector/walk.h"

// One end of a step. All but `value` is only worked out where something can be seen.
typedef struct {
    Floats value, gradient[3];
    Floats entry, sums[4];
} StepEnd;

// exp(-x) for x >= 0, to within 0.002.
INLINE Floats decay(Floats x) {
    x *= 0.25f;
    Floats quarter = rough_inverse(1 + x * (1 + x * (0.5f + x * (1 / 6.0f))));
    quarter *= quarter;
    return quarter * quarter;
}

// 1 - exp(-x). The rough inverse is too rough for the many faint steps of a haze.
INLINE Floats stopped_share(Floats x) {
    return choose(less(x, all(0.1f)), x * (1 - x * (0.5f - x * (1 / 6.0f))), 1 - decay(x));
}

INLINE Floats entry_of(const Integral *integral, Floats value) {
    return to_floats(to_ints(
        within(value * integral->scale + (integral->offset + 0.5f), 0, INTEGRAL_ENTRIES - 2)));
}

INLINE void look_up(const Integral *integral, bool coloured, StepEnd *end) {
    Ints entry = to_ints(end->entry);
    for (int c = 0; c < (coloured ? 4 : 1); c++)
        end->sums[c] = gather_floats(integral->sums[c], entry);
}

INLINE void take_sample(const Packet *packet, const Lattice *lattice, int step, bool smooth,
                        StepEnd *end) {
    Place place = packet_place(packet, lattice, all((float)step));
    Cell cell = cell_fetch(lattice, &place);
    end->value = cell_value(&cell, &place);
    cell_gradient(lattice, &cell, &place, smooth, end->gradient);
}

// Adds a step's light, and returns what is left of the rays'.
INLINE Floats absorb(const RayPlan *plan, const Packet *packet, const StepEnd *before,
                     const StepEnd *after, Floats length_mm, Floats left, bool coloured,
                     Floats parts[3]) {
    Floats total = after->sums[0] - before->sums[0], gradient[3];
    Floats stopped =
        left * stopped_share(total * rough_inverse(after->entry - before->entry) * length_mm);
    for (int axis = 0; axis < 3; axis++)
        gradient[axis] = before->gradient[axis] + after->gradient[axis];
    Floats cosine = packet_cosine(packet, plan, gradient, 2 * plan->integral->flat_gradient);
    Floats light = stopped * (AMBIENT_LIGHT + DIFFUSE_LIGHT * cosine +
                              SPECULAR_LIGHT * sixteenth_power(cosine));
    if (coloured) {
        light *= rough_inverse(not_zero(total));
        for (int c = 0; c < 3; c++)
            parts[c] += light * (after->sums[c + 1] - before->sums[c + 1]);
    } else {
        parts[0] += light;
    }
    return left - stopped;
}

INLINE void march_shaded(const RayPlan *plan, const Lattice *lattice, const Packet *packet,
                         Walk *walk, bool coloured, bool smooth, Sighting *sighting) {
    const Integral *integral = plan->integral;
    Floats left = all(1), parts[3] = {0}, relief = all(INFINITY);
    StepEnd before = {0}, after = {0};
    int sampled = -2, looked_up = -2;
    for (int step; (step = walk_next(walk, plan, lattice)) >= 0; before = after, sampled = step) {
        if (sampled != step - 1)
            take_sample(packet, lattice, step - 1, false, &before);
        Floats end = all((float)step), share = packet_share(packet, end);
        Place place = packet_place(packet, lattice, end);
        Cell cell = cell_fetch(lattice, &place);
        after.value = cell_value(&cell, &place);
        if (!smooth)
            cell_gradient(lattice, &cell, &place, false, after.gradient);
        Choice seen = less(all(integral->visible.low), higher(before.value, after.value)) &
                      less(lower(before.value, after.value), all(integral->visible.high)) &
                      less(all(0), share) & less(all(SPENT_LIGHT), left);
        if (!lane_bits(seen))
            continue;
        if (smooth)
            cell_gradient(lattice, &cell, &place, true, after.gradient);
        if (looked_up != step - 1) {
            if (smooth)
                take_sample(packet, lattice, step - 1, true, &before);
            before.entry = entry_of(integral, before.value);
            look_up(integral, coloured, &before);
        }
        // Equal entries have no mean between them, so one moves up.
        after.entry = entry_of(integral, after.value);
        after.entry +=
            choose(less(magnitude(after.entry - before.entry), all(0.5f)), all(1), all(0));
        look_up(integral, coloured, &after);
        looked_up = step;

        Floats had = left;
        left = absorb(plan, packet, &before, &after, choose(seen, share * plan->step_mm, all(0)),
                      left, coloured, parts);
        relief = choose(less(left, all(0.5f)) & ~less(had, all(0.5f)),
                        end - (0.5f - left) * rough_inverse(had - left), relief);
        if (!lane_bits(less(all(SPENT_LIGHT), left) & less(end, packet->leave)))
            break;
    }
    for (int c = 0; c < 3; c++)
        sighting->parts[c] = coloured ? parts[c] : parts[0] * plan->tint[c];
    sighting->parts[3] = choose(less(all(SPENT_LIGHT), left), 1 - left, all(1));
    sighting->relief = relief;
}
