// A volume as a DICOM CT series: one file a slice and phase, explicit VR little endian.
#pragma once

#include "renderer/model/volume.h"
#include "server/formats/scan_info.h"

// UTF-8; NULL leaves an attribute empty.
typedef struct {
    const char *patient_name, *patient_id, *study_description, *series_description;
    const char *study_date; // YYYYMMDD
    const char *accession;
    // The same seed gives the same UIDs, so that importing twice stores once. NULL draws new ones.
    const char *uid_seed;
} DicomSeriesNames;

// Makes the folder, and writes 0001.dcm, 0002.dcm ... there.
bool dicom_write_series(const Volume *volume, const DicomSeriesNames *names, const char *folder,
                        Error *error);

// A UID under 2.25 that stands for this seed and role, or a random one for a NULL seed.
void dicom_make_uid(char uid[UID_SIZE], const char *seed, const char *role);
