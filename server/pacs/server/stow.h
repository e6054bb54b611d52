// STOW-RS into the library (PS3.18, section 10.5).
#pragma once

#include "protocol/fields.h"
#include "server/pacs/server/decoders.h"
#include "server/pacs/server/target.h"

typedef struct {
    ARRAY(ScanLabel) studies; // One label of each that was added to. First, for SCOPED_FREE.
    int stored, refused;
} StowOutcome;

// The body lies in a file; if it is cut short, nothing of it is stored. With `scope.study`,
// instances of other studies are refused. Returns the Store Instances Response Module.
json_t *stow_receive(Library *library, Decoders *decoders, Resource scope, const char *content_type,
                     const char *body, StowOutcome *outcome, const Progress *progress,
                     Error *error);
