// A file's attributes in the DICOM JSON model (PS3.18, annex F). DCMTK's own writer cannot convert
// Japanese, and would hold the pixels.
#pragma once

#ifdef __cplusplus
extern "C" {
#endif

#include "server/formats/dicom/dataset.h"

// Appends one object, in UTF-8. `pixels_url` stands for the pixel data.
void dicom_to_json(DicomFile *file, const char *pixels_url, Buffer *json);

#ifdef __cplusplus
}
#endif
