#include "server/viewing/study/masks.h"

#include "server/analysis/morphology/field.h"
#include "server/analysis/surgery/bone.h"
#include "server/library/attachments.h"
#include "server/viewing/chest/chest.h"
#include "server/viewing/study/lumen.h"

const char *const REGION_NAMES[] = {"none",  "bone",  "threshold",  "airways",
                                    "lumen", "lungs", "attachment", NULL};

static Mask *whole_mask(Workspace *workspace, const RegionSource *source, const Volume *scan,
                        const Progress *progress, Error *error) {
    switch (source->kind) {
    case REGION_BONE:
        return bone_segment(scan, progress, error);
    case REGION_THRESHOLD:
        if (!isnan(source->threshold))
            return volume_threshold(scan, source->threshold, INFINITY, error);
        error_set(error, ERROR_INPUT, "This source needs a \"threshold\".");
        return NULL;
    case REGION_AIRWAYS:
    case REGION_LUMEN: {
        SCOPED(Lumen) lumen = (source->kind == REGION_LUMEN ? lumen_load : lumen_load_airways)(
            workspace, progress, error);
        return lumen ? mask_retain(lumen->mask) : NULL;
    }
    case REGION_LUNGS:
        return chest_lungs(workspace, progress, error);
    case REGION_ATTACHMENT:
        return attachment_mask(workspace_library(workspace), workspace_study(workspace),
                               source->attachment, error);
    default:
        error_set(error, ERROR_INPUT, "Name a \"source\".");
        return NULL;
    }
}

Mask *region_mask(Workspace *workspace, const RegionSource *source, const Progress *progress,
                  Error *error) {
    SCOPED(Volume) scan = workspace_volume(workspace, error);
    SCOPED(Mask) whole = scan ? whole_mask(workspace, source, scan, progress, error) : NULL;
    if (!whole || !source->label)
        return STEAL(whole);
    Mask *part = mask_create(&whole->grid, error);
    for (size_t v = 0, count = grid_count(&whole->grid); part && v < count; v++)
        part->labels[v] = whole->labels[v] == source->label ? whole->labels[v] : 0;
    return part;
}

json_t *region_list(Workspace *workspace, Error *error) {
    SCOPED(Volume) scan = workspace_volume(workspace, error);
    SCOPED_FREE Attachments attachments = {0};
    if (!scan || !attachment_list(workspace_library(workspace), workspace_study(workspace),
                                  &attachments, error))
        return NULL;
    bool may_be_ct = scan->modality == MODALITY_CT || scan->modality == MODALITY_OTHER;
    json_t *sources = json_array();
    for (RegionKind kind = REGION_BONE; kind < REGION_ATTACHMENT; kind++)
        if (may_be_ct || kind == REGION_THRESHOLD || kind == REGION_LUMEN)
            json_array_append_new(sources, json_pack("{ss}", "source", REGION_NAMES[kind]));
    for (size_t n = 0; n < attachments.count; n++)
        json_array_append_new(sources,
                              json_pack("{ss ss so}", "source", REGION_NAMES[REGION_ATTACHMENT],
                                        "attachment", attachments.items[n].id, "name",
                                        json_text(attachments.items[n].name)));
    return sources;
}
