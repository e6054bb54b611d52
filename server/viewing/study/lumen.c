#include "server/viewing/study/lumen.h"

#include "server/viewing/lock.h"
#include "server/viewing/study/lumen_build.h"
#include "server/viewing/study/work.h"

typedef struct {
    pthread_mutex_t building; // Held for seconds, and only off the viewing thread.
    pthread_mutex_t lock;     // For the rest.
    Lumen *present, *airways;
    Error failure;
} LumenPart;

Lumen *lumen_retain(Lumen *lumen) {
    if (lumen)
        shared_retain(&lumen->shared);
    return lumen;
}

void lumen_release(Lumen *lumen) {
    if (!lumen || !shared_release(&lumen->shared))
        return;
    if (lumen->locator)
        locator_destroy(lumen->locator);
    if (lumen->tree)
        tree_release(lumen->tree);
    mesh_release(lumen->wall);
    mask_release(lumen->mask);
    free(lumen);
}

static void *create_part(void) {
    LumenPart *part = NEW(LumenPart);
    *part = (LumenPart){PTHREAD_MUTEX_INITIALIZER, PTHREAD_MUTEX_INITIALIZER};
    return part;
}

static void destroy_part(void *state) {
    SCOPED_FREE LumenPart *part = state;
    lumen_release(part->present);
    lumen_release(part->airways);
}

static const PartKind PART = {create_part, destroy_part};

Lumen *lumen_peek(Workspace *workspace, Error *error) {
    LumenPart *part = workspace_part(workspace, &PART);
    SCOPED_LOCK(&part->lock);
    if (error && !part->present)
        *error = part->failure;
    return lumen_retain(part->present);
}

static void publish(Workspace *workspace, Lumen *lumen, const Error *failure) {
    LumenPart *part = workspace_part(workspace, &PART);
    {
        SCOPED_LOCK(&part->lock);
        lumen_release(part->present);
        part->present = lumen_retain(lumen);
        part->failure = lumen ? (Error){0} : *failure;
    }
    workspace_announce(workspace, LUMEN_TRACK);
}

// With `building` held. What the scan itself rules out is not tried again.
static Lumen *load(Workspace *workspace, const Progress *progress, Error *error) {
    Error failure = {0};
    Lumen *lumen = lumen_peek(workspace, &failure);
    if (!lumen && failure.code != ERROR_INPUT) {
        SCOPED(json_t) steps = work_history(workspace, LUMEN_TRACK, NULL, &failure);
        lumen = steps ? lumen_build(workspace, steps, progress, &failure) : NULL;
        publish(workspace, lumen, &failure);
    }
    if (!lumen && error)
        *error = failure;
    return lumen;
}

Lumen *lumen_load(Workspace *workspace, const Progress *progress, Error *error) {
    Lumen *lumen = lumen_peek(workspace, NULL);
    if (lumen)
        return lumen;
    LumenPart *part = workspace_part(workspace, &PART);
    SCOPED_LOCK(&part->building);
    return load(workspace, progress, error);
}

Lumen *lumen_load_airways(Workspace *workspace, const Progress *progress, Error *error) {
    SCOPED(Lumen) present = lumen_load(workspace, progress, error);
    if (!present || present->is_airways)
        return STEAL(present);
    LumenPart *part = workspace_part(workspace, &PART);
    SCOPED_LOCK(&part->building);
    if (!part->airways)
        part->airways = lumen_build(workspace, NULL, progress, error);
    return lumen_retain(part->airways);
}

bool lumen_do(Workspace *workspace, const json_t *step, const char *author,
              const Progress *progress, Error *error) {
    LumenPart *part = workspace_part(workspace, &PART);
    SCOPED_LOCK(&part->building);
    Progress settling = progress_part(progress, 0, 0.4), building = progress_part(progress, 0.4, 1);
    bool corrects = json_object_get(step, "points");
    SCOPED(Lumen) present = corrects ? load(workspace, &settling, NULL) : NULL;
    SCOPED(json_t) settled = lumen_settle_step(workspace, present, step, &settling, error);
    SCOPED(json_t) steps = settled ? work_history(workspace, LUMEN_TRACK, NULL, error) : NULL;
    if (!steps)
        return false;
    json_array_append(steps, settled);
    SCOPED(Lumen) lumen = lumen_build(workspace, steps, &building, error);
    if (!lumen || !work_do(workspace, LUMEN_TRACK, author, settled, error))
        return false;
    publish(workspace, lumen, NULL);
    return true;
}

bool lumen_undo(Workspace *workspace, bool redo, const char *author, const Progress *progress,
                Error *error) {
    LumenPart *part = workspace_part(workspace, &PART);
    SCOPED_LOCK(&part->building);
    if (!work_undo(workspace, LUMEN_TRACK, author, redo, error))
        return false;
    // Before its first step a scan may have had no lumen at all, and that is undone to as well.
    Error failure = {0};
    SCOPED(json_t) steps = work_history(workspace, LUMEN_TRACK, NULL, &failure);
    SCOPED(Lumen) lumen = steps ? lumen_build(workspace, steps, progress, &failure) : NULL;
    publish(workspace, lumen, &failure);
    return true;
}
