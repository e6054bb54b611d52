// What the `state` message says of a stage.
#pragma once

#include "server/viewing/stage/stage.h"

// {"settings", "lumen", "tip", "path", "cutAuthor"}. Measuring the section at the tip takes a few
// milliseconds, so it is done only `at_rest`.
json_t *stage_report(const Stage *stage, bool at_rest);

json_t *lumen_describe(const Lumen *lumen);
// The true cross-section at a point, and its stenosis. Fails outside the lumen.
json_t *lumen_describe_section(const Lumen *lumen, const Volume *scan, Vec3 point, Error *error);

// The members of `now` that differ from `before`, going `depth` objects down; NULL if none do.
json_t *json_difference(const json_t *before, const json_t *now, int depth);
