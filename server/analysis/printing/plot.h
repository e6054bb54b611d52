// Chain codes as drawings. The lines pass through the middles of the pixels' sides.
#pragma once

#include "server/analysis/printing/chain.h"

// Each appends to `text`: a head, then every layer from its chain code, then a tail.
typedef struct {
    void (*head)(const LayerStack *stack, Buffer *text);
    bool (*layer)(const LayerStack *stack, int layer, ChainReader *code, Buffer *text,
                  Error *error);
    const char *tail;
} Plotter;

// One page a layer, at 40 plotter units a millimetre.
extern const Plotter PLOT_HPGL;
// One group a layer, at true size.
extern const Plotter PLOT_SVG;
