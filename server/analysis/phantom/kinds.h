// What draws each kind of phantom. The volume and the masks exist already, and are empty.
#pragma once

#include "server/analysis/phantom/drawing.h"

bool chest_draw(Phantom *phantom, const PhantomOptions *options, Error *error);
bool orientation_draw(Phantom *phantom, const PhantomOptions *options, Error *error);
bool ball_draw(Phantom *phantom, const PhantomOptions *options, Error *error);
bool cylinder_draw(Phantom *phantom, const PhantomOptions *options, Error *error);
bool beating_draw(Phantom *phantom, const PhantomOptions *options, Error *error);

static inline Mask *phantom_canvas(Phantom *phantom, const char *name) {
    return (Mask *)phantom_mask(phantom, name);
}
