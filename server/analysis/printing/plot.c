#include "server/analysis/printing/plot.h"

static const double HPGL_UNITS_A_MM = 40;

// Places are in half pixels.
typedef struct Pen {
    const LayerStack *stack;
    Buffer *text;
    void (*move)(const struct Pen *pen, ChainPoint to, bool down);
    ChainPoint first, last;
} Pen;

// A layer has thousands of numbers, and printf would take longer than everything else together.
static void put_pair(Buffer *text, const char *before, long x, long y, const char *after) {
    char *start = (char *)buffer_reserve(text, 64), *at = start;
    while (*before)
        *at++ = *before++;
    for (int n = 0; n < 2; n++) {
        long number = n ? y : x, power = 1;
        while (power * 10 <= number)
            power *= 10;
        for (; power; power /= 10)
            *at++ = (char)('0' + number / power % 10);
        if (n == 0)
            *at++ = ',';
    }
    while (*after)
        *at++ = *after++;
    buffer_advance(text, at - start);
}

static void draw_to(Pen *pen, ChainPoint to) {
    if (to.x != pen->last.x || to.y != pen->last.y)
        pen->move(pen, to, true);
    pen->last = to;
}

static void draw_run(void *context, const ChainRun *run) {
    Pen *pen = context;
    int stair = run->direction % 2;
    ChainPoint to = chain_run_end(run);
    ChainPoint first =
        chain_step((ChainPoint){2 * run->from.x, 2 * run->from.y}, run->direction - stair);
    if (run->starts) {
        pen->move(pen, first, false);
        pen->first = pen->last = first;
    }
    draw_to(pen, first);
    draw_to(pen, chain_step((ChainPoint){2 * to.x, 2 * to.y}, run->direction + stair + 4));
    if (run->ends)
        draw_to(pen, pen->first);
}

static bool draw_layer(Pen pen, ChainReader *code, Error *error) {
    return chain_walk(code, pen.stack->width, pen.stack->height, draw_run, &pen, error);
}

static void hpgl_head(const LayerStack *stack, Buffer *text) {
    (void)stack;
    buffer_printf(text, "IN;SP1;PA;\n");
}

static void hpgl_move(const Pen *pen, ChainPoint to, bool down) {
    double units = pen->stack->pitch_mm * HPGL_UNITS_A_MM / 2;
    put_pair(pen->text, down ? "PD" : "\nPU", (long)(to.x * units + 0.5),
             (long)((2 * pen->stack->height - to.y) * units + 0.5), ";");
}

static bool hpgl_layer(const LayerStack *stack, int layer, ChainReader *code, Buffer *text,
                       Error *error) {
    (void)layer;
    bool drawn = draw_layer((Pen){stack, text, hpgl_move}, code, error);
    buffer_printf(text, "\nPU;PG;");
    return drawn;
}

const Plotter PLOT_HPGL = {hpgl_head, hpgl_layer, "\nSP0;\n"};

static void svg_head(const LayerStack *stack, Buffer *text) {
    buffer_printf(text,
                  "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%.9gmm\" height=\"%.9gmm\" "
                  "viewBox=\"0 0 %d %d\" fill-rule=\"evenodd\">\n",
                  stack->width * stack->pitch_mm, stack->height * stack->pitch_mm, 2 * stack->width,
                  2 * stack->height);
}

static void svg_move(const Pen *pen, ChainPoint to, bool down) {
    put_pair(pen->text, down ? " " : "M", to.x, to.y, "");
}

static bool svg_layer(const LayerStack *stack, int layer, ChainReader *code, Buffer *text,
                      Error *error) {
    buffer_printf(text, "<g id=\"layer%d\" data-z-mm=\"%.9g\"><path d=\"", layer,
                  (layer + 0.5) * stack->thickness_mm);
    bool drawn = draw_layer((Pen){stack, text, svg_move}, code, error);
    buffer_printf(text, "\"/></g>\n");
    return drawn;
}

const Plotter PLOT_SVG = {svg_head, svg_layer, "</svg>\n"};
