// The inside of workspaces, for the files that implement workspace.h.
#pragma once

#include <stdatomic.h>

#include "server/viewing/lock.h"
#include "server/viewing/study/workspace.h"

typedef struct {
    const PartKind *kind;
    void *state;
} Part;

struct Workspace {
    Workspaces *all;
    Entry entry;
    atomic_bool retired;
    int owners; // These two are under the registry's lock.
    double released_ms;

    pthread_mutex_t lock;
    Volume *volume; // Only while it has owners, so that the memory budget can let the scan go.
    Error failure;
    Layers layers;
    ARRAY(Part) parts;
};

struct Workspaces {
    Library *library;
    Jobs *jobs;
    pthread_mutex_t lock, listener_lock;
    ARRAY(Workspace *) open;
    WorkspaceListener *listener;
    void *listener_context;
};

// Takes over `job`, which may be NULL.
void workspace_tell(Workspace *workspace, const char *topic, json_t *job);
