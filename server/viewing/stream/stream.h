// One view of a stage at one size, shared by all who ask for just that.
#pragma once

#include "renderer/renderer.h"
#include "server/viewing/stage/stage.h"
#include "server/viewing/stream/picture.h"

typedef struct {
    ViewRequest request;
    int users;
    bool leads; // Someone's main view, which gets most of the time and of the link.

    uint64_t revision;    // Of the stage, when the fingerprint was taken.
    uint64_t fingerprint; // 0 while there is nothing to show.
    double changed_ms;

    Ladder ladder;
    Picture *pictures[LADDER_RUNGS]; // The newest on each rung.
    double begun_ms[LADDER_RUNGS];
} Stream;

Stream *stream_create(const ViewRequest *request);
void stream_destroy(Stream *stream);
bool stream_serves(const Stream *stream, const ViewRequest *request);

// Notices whether the stage now looks different in this view.
void stream_refresh(Stream *stream, const Stage *stage, double now_ms);
// A picture of the present scene that is at least this good, or NULL.
Picture *stream_find(const Stream *stream, int rung, bool refined);
// `interrupted` cancels a refinement. The stream keeps the picture.
Picture *stream_draw(Stream *stream, const Stage *stage, Renderer *renderer, int rung, bool refined,
                     atomic_bool *interrupted, Error *error);
