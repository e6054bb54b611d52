// Measurements and notes (Mori 1996, chapter 8), saved as records of the track "measurements".
#pragma once

#include "server/viewing/study/workspace.h"

#define MEASUREMENTS_TRACK "measurements"

// Makes a measurement of {"kind", "points", "label"}, or with `id` changes some of those in one.
// Returns it with "value", "unit", and "path" where the line measured is not straight.
json_t *measurement_save(Workspace *workspace, const char *id, const json_t *change,
                         const char *author, Error *error);
bool measurement_delete(Workspace *workspace, const char *id, const char *author, Error *error);
