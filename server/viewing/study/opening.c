// What is fetched and worked out when a room opens a study.
#include <stdatomic.h>

#include "server/viewing/study/attached.h"
#include "server/viewing/study/lumen.h"

static json_t *find_lumen(Workspace *workspace, const json_t *input __attribute__((unused)),
                          const char *author __attribute__((unused)), const Progress *progress,
                          Error *error) {
    SCOPED(Lumen) lumen = lumen_load(workspace, progress, error);
    return lumen ? json_object() : NULL;
}

static json_t *read_scan(Workspace *workspace, const json_t *input __attribute__((unused)),
                         const char *author __attribute__((unused)), const Progress *progress,
                         Error *error) {
    progress_report(progress, 0.1, "Reading the scan", NULL);
    SCOPED(Volume) scan = workspace_volume(workspace, error);
    return scan ? json_object() : NULL;
}

static void *create_flag(void) {
    return NEW(atomic_bool);
}

// Set once the lumen has been asked for, so that many who join at once start one job.
static const PartKind SEEKING = {create_flag, free};

bool workspace_prepare(Workspace *workspace, Error *error) {
    SCOPED(Volume) scan = workspace_peek_volume(workspace, NULL);
    WorkspaceJob reading = {.kind = "open", .urgent = true, .run = read_scan};
    if (!scan && !workspace_start_job(workspace, reading, NULL, error))
        return false;
    attached_show(workspace);
    atomic_bool *sought = workspace_part(workspace, &SEEKING);
    WorkspaceJob seeking = {.kind = "lumen", .urgent = true, .run = find_lumen};
    if (atomic_exchange(sought, true) || workspace_start_job(workspace, seeking, NULL, error))
        return true;
    atomic_store(sought, false);
    return false;
}
