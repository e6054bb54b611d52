// Bringing a study from an archive into the library (WADO-RS).
#pragma once

#include "server/library/import.h"
#include "server/pacs/client/archive.h"

// `series_uid` may be "" for all. A series enters the library only when every instance that the
// archive lists has come, and one that is already whole there is not fetched again. So after a
// failure, which leaves the finished series in `report`, a second call does the rest.
bool archive_retrieve(const Archive *archive, Library *library, const char *study_uid,
                      const char *series_uid, ImportReport *report, const Progress *progress,
                      Error *error);
