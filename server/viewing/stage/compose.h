// Turns a stage and a view of it into a scene for the renderer.
#pragma once

#include "server/viewing/stage/stage.h"

// Where a surface of the scene came from.
typedef struct {
    const char *layer;
    int id;
} Source;

// The scene points into this, and into the stage, so neither may move or change while it is used.
typedef struct {
    Scene scene;
    Transfer transfer;
    ARRAY(Surface) surfaces;
    ARRAY(Source) sources;
    ARRAY(Overlay) overlays;
    ARRAY(ReformatRow) rows;
    double first_row_mm, last_row_mm; // Along the flight path.
} Composition;

void composition_clear(Composition *composition);
#define SCOPED_COMPOSITION __attribute__((cleanup(composition_clear))) Composition

// Fails, saying why, while the view has nothing to show.
bool compose(const Stage *stage, const ViewRequest *request, Composition *composition,
             Error *error);
// The camera that a picture of this size is taken with.
Camera compose_camera(const Stage *stage, const ViewRequest *request);

// Equal for scenes that give the same picture.
uint64_t scene_fingerprint(const Scene *scene);
// What a client needs beside the pixels: the view, its camera, letters and scale.
json_t *composition_describe(const Composition *composition, const ViewRequest *request);
