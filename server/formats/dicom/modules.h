// The modules that the objects of derived.h share (PS3.3, annex C).
#pragma once

#include "server/formats/dicom/derived.h"

typedef struct {
    const char *sop_class_uid, *modality;
    int series_number;
} ObjectKind;

// A new file with its patient, study, series, equipment and SOP Common modules.
DicomFile *module_start(Derivation *derivation, ObjectKind kind, Error *error);
// ERROR_INPUT unless positions in the source mean something to others.
bool module_check_placed(const DicomSource *source, Error *error);

// Anybody's text as one value of LO or PN: without backslashes or control characters, and cut to
// fit.
void module_put_line(DicomItem *item, DicomTag tag, const char *text);
void module_put_code(DicomItem *item, DicomTag sequence, Code code);
// Declares SCHEME_CARINA.
void module_put_scheme(DicomItem *root);
// Adds an item that refers to the slice's instance and frame.
DicomItem *module_refer_to_slice(DicomItem *item, DicomTag sequence, const SourceSlice *slice);
// A Referenced Series Sequence that lists each of the source's instances once, under `instances`.
void module_refer_to_series(DicomItem *item, DicomTag instances, const DicomSource *source);
