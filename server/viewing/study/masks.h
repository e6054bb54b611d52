// The regions of a study that can be had as a mask, by name.
#pragma once

#include "server/viewing/study/workspace.h"

typedef enum {
    REGION_NONE,
    REGION_BONE,
    REGION_THRESHOLD,
    REGION_AIRWAYS,
    REGION_LUMEN,
    REGION_LUNGS,
    REGION_ATTACHMENT,
} RegionKind;
extern const char *const REGION_NAMES[];

typedef struct {
    RegionKind kind;
    double threshold; // NAN until it is given.
    char attachment[SCAN_ID_SIZE];
    int label; // Of the lungs or an attached mask; 0 for all.
} RegionSource;

// For a table of a struct with a RegionSource called `source`.
#define REGION_SOURCE_FIELDS(Type)                                                                 \
    FIELD_CHOICE("source", Type, source.kind, REGION_NAMES),                                       \
        FIELD_NUMBER("threshold", Type, source.threshold, -1e9, 1e9),                              \
        FIELD_TEXT("attachment", Type, source.attachment),                                         \
        FIELD_INT("label", Type, source.label, 0, UINT8_MAX)

// On a grid of its own. With a label chosen, the voxels of other labels are 0.
Mask *region_mask(Workspace *workspace, const RegionSource *source, const Progress *progress,
                  Error *error);
// The sources that suit this study, each as the fields that name it. Attached meshes are among
// them.
json_t *region_list(Workspace *workspace, Error *error);
