#include "server/pacs/results/segments.h"

#include <stdio.h>

#include "renderer/model/text.h"
#include "server/library/attachments.h"
#include "server/viewing/chest/chest.h"

#define ANATOMY                                                                                    \
    { "91723000", "SCT", "Anatomical Structure" }
#define TISSUE                                                                                     \
    { "85756007", "SCT", "Tissue" }

static const Segment BONE = {
    0, "Bone", ANATOMY, {"272673000", "SCT", "Bone"}, true, {0.93, 0.88, 0.75}};
static const Segment AIRWAYS = {
    0, "Airways", ANATOMY, {"89187006", "SCT", "Airway structure"}, true, {0.3, 0.75, 0.95}};
static const Segment LUMEN = {0,     "Lumen",          ANATOMY, {"LUMEN", SCHEME_CARINA, "Lumen"},
                              false, {0.3, 0.75, 0.95}};
static const Segment LUNGS[] = {
    {1, "Right lung", ANATOMY, {"3341006", "SCT", "Right lung"}, true, {0.45, 0.8, 0.55}},
    {2, "Left lung", ANATOMY, {"44029006", "SCT", "Left lung"}, true, {0.6, 0.55, 0.9}}};
static const Segment UNNAMED = {0, "", TISSUE, TISSUE, false, {0.95, 0.75, 0.25}};

static bool list_attached(Workspace *workspace, const char *id, const Mask *mask,
                          Segments *segments, Error *error) {
    SCOPED_FREE Attachments all = {0};
    if (!attachment_list(workspace_library(workspace), workspace_study(workspace), &all, error))
        return false;
    const char *name = "Mask";
    for (size_t a = 0; a < all.count; a++)
        name = text_equal(all.items[a].id, id) ? all.items[a].name : name;
    snprintf(segments->title, sizeof segments->title, "Carina: %s", name);
    bool present[UINT8_MAX + 1] = {0};
    for (size_t v = 0, count = grid_count(&mask->grid); v < count; v++)
        present[mask->labels[v]] = true;
    for (int label = 1; label <= UINT8_MAX; label++) {
        Segment segment = UNNAMED;
        segment.label = (uint8_t)label;
        snprintf(segment.name, sizeof segment.name, "Label %d of %s", label, name);
        if (present[label])
            ARRAY_PUSH(&segments->list, segment);
    }
    return true;
}

Mask *segments_of_region(Workspace *workspace, const RegionSource *source, Segments *segments,
                         const Progress *progress, Error *error) {
    SCOPED(Mask) mask = region_mask(workspace, source, progress, error);
    if (!mask)
        return NULL;
    if (source->kind == REGION_ATTACHMENT)
        return list_attached(workspace, source->attachment, mask, segments, error) ? STEAL(mask)
                                                                                   : NULL;
    Segment segment = source->kind == REGION_BONE      ? BONE
                      : source->kind == REGION_AIRWAYS ? AIRWAYS
                      : source->kind == REGION_LUMEN   ? LUMEN
                      : source->kind == REGION_LUNGS   ? LUNGS[0]
                                                       : UNNAMED;
    if (source->kind == REGION_THRESHOLD)
        snprintf(segment.name, sizeof segment.name, "Values from %g", source->threshold);
    ARRAY_PUSH(&segments->list, segment);
    if (source->kind == REGION_LUNGS)
        ARRAY_PUSH(&segments->list, LUNGS[1]);
    snprintf(segments->title, sizeof segments->title, "Carina: %s",
             source->kind == REGION_LUNGS ? "Lungs" : segment.name);
    return STEAL(mask);
}

static int number_of(const json_t *candidate) {
    return (int)json_integer_value(json_object_get(candidate, "number"));
}

bool candidate_title(const json_t *candidate, char *title, size_t capacity) {
    const char *status = json_text_at(candidate, "status");
    snprintf(title, capacity, "Nodule candidate %d (%s)", number_of(candidate),
             text_equal(status, "accepted") ? "accepted" : "not reviewed");
    return !text_equal(status, "rejected");
}

Mask *segments_of_candidates(Workspace *workspace, Segments *segments, const Progress *progress,
                             Error *error) {
    SCOPED(json_t) candidates = NULL;
    SCOPED(Mask) mask = chest_candidates(workspace, &candidates, progress, error);
    TEXT_SET(segments->title, "Carina: Nodule candidates");
    for (size_t c = 0; c < json_array_size(candidates) && c < UINT8_MAX; c++) {
        const json_t *candidate = json_array_get(candidates, c);
        Segment segment = {(uint8_t)number_of(candidate),
                           "",
                           {"49755003", "SCT", "Morphologically Abnormal Structure"},
                           CODE_CANDIDATE,
                           !json_is_true(json_object_get(candidate, "added")),
                           {1, 0.16, 0.12}};
        if (candidate_title(candidate, segment.name, sizeof segment.name))
            ARRAY_PUSH(&segments->list, segment);
    }
    if (mask && !segments->list.count)
        error_set(error, ERROR_INPUT, "There is no candidate that has not been rejected.");
    return segments->list.count ? STEAL(mask) : NULL;
}
