// Volumes in memory under one budget. The least recently used leave first. One that somebody holds
// stays, because letting it go would free nothing and a second viewer would load a second copy.
#pragma once

#include "server/library/library.h"

typedef struct VolumeCache VolumeCache;

VolumeCache *volume_cache_create(size_t budget_bytes);
// Volumes that are still held live on.
void volume_cache_destroy(VolumeCache *cache);

// The packed volume at `path`. Threads that ask at once share one reading.
Volume *volume_cache_get(VolumeCache *cache, const char *path, Error *error);
// Forgets the volumes whose paths begin so.
void volume_cache_forget(VolumeCache *cache, const char *prefix);
LibraryMemory volume_cache_trim(VolumeCache *cache);
