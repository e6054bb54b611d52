// The lumen that a study's endoscope flies through: the airways, found by themselves, or whatever
// was chosen instead, with its corrections. The track "lumen" holds the steps.
#pragma once

#include "server/analysis/airways/tree.h"
#include "server/analysis/surface/locator.h"
#include "server/viewing/study/workspace.h"

#define LUMEN_TRACK "lumen"

// Immutable.
typedef struct {
    Shared shared;
    Mask *mask;
    Tree *tree;
    Mesh *wall; // Its values are the scan's, just behind it.
    MeshLocator *locator;
    bool is_airways, is_bright;
    uint64_t origin;  // The same for all corrections of one lumen.
    double threshold; // NAN for the airways, which have no single one.
    Vec3 seed;
    double volume_ml, typical_diameter_mm;
} Lumen;

Lumen *lumen_retain(Lumen *lumen);
void lumen_release(Lumen *lumen);
DEFINE_SCOPED(Lumen, lumen_release)

// Waits for it, and makes it if need be.
Lumen *lumen_load(Workspace *workspace, const Progress *progress, Error *error);
// Likewise, but always the airways: as corrected if they are the present lumen, otherwise as found.
Lumen *lumen_load_airways(Workspace *workspace, const Progress *progress, Error *error);
// Never waits. NULL with ERROR_NONE while it is still to be made.
Lumen *lumen_peek(Workspace *workspace, Error *error);

// Each of these saves its step only if the result can be flown, and announces "lumen".
bool lumen_check_step(const json_t *step, Error *error);
bool lumen_do(Workspace *workspace, const json_t *step, const char *author,
              const Progress *progress, Error *error);
bool lumen_undo(Workspace *workspace, bool redo, const char *author, const Progress *progress,
                Error *error);
