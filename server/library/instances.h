// The DICOM files in the library, byte for byte as they came, images or not.
#pragma once

#include "server/formats/decoder.h"
#include "server/library/library.h"

typedef struct {
    char id[SCAN_ID_SIZE];
    ScanLabel label;
    int instance_count;
} Series;

typedef ARRAY(Series) SeriesList;

void library_series_id(const ScanLabel *label, char id[SCAN_ID_SIZE]);
// Appends a page, ordered by study so that a study's series follow each other.
bool library_find_series(Library *library, LibraryQuery query, SeriesList *found, Error *error);

typedef struct {
    char id[SCAN_ID_SIZE], series_id[SCAN_ID_SIZE];
    char sop_uid[UID_SIZE], sop_class_uid[UID_SIZE], transfer_syntax[UID_SIZE];
    int number, rows, columns, frames, bits_allocated; // 0 where there are no pixels.
    int64_t bytes;
} Instance;

typedef ARRAY(Instance) Instances;

// Appends a series' instances in the order of their numbers; with `sop_uid`, only that one.
bool library_find_instances(Library *library, const char *series_id, const char *sop_uid,
                            Instances *found, Error *error);
// The caller frees the path.
char *library_instance_path(const Library *library, const Instance *instance);
// A new decoder for such files, isolated as the library's own are.
Decoder *library_decoder(const Library *library);

// Appends the series of studies that have no entry: reports, segmentations and the like.
bool library_find_reports(Library *library, SeriesList *found, Error *error);
// Deletes the whole study of such a series. `label` gets the series' own.
bool library_delete_reports(Library *library, const char *series_id, ScanLabel *label,
                            Error *error);
