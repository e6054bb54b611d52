// Searching an archive (QIDO-RS). Results are in the words of Carina's API.
#pragma once

#include "server/pacs/client/archive.h"

// NULL and "" match everything. Dates are YYYYMMDD.
typedef struct {
    const char *patient_name, *patient_id, *accession, *modality, *study_uid;
    const char *date_from, *date_to;
    int offset, limit;
} ArchiveQuery;

// One page: {"studies", "more"}.
json_t *archive_find_studies(const Archive *archive, ArchiveQuery query, const Progress *progress,
                             Error *error);
// All of a study's series, by number.
json_t *archive_find_series(const Archive *archive, const char *study_uid, const Progress *progress,
                            Error *error);
// An object whose keys are the SOP Instance UIDs of a series.
json_t *archive_find_instances(const Archive *archive, const char *study_uid,
                               const char *series_uid, const Progress *progress, Error *error);
