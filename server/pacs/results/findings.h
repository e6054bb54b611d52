// A study's measurements, notes and candidates, with DICOM's words for them. Both functions append.
#pragma once

#include "server/formats/dicom/derived.h"
#include "server/viewing/study/workspace.h"

typedef ARRAY(Finding) Findings;

bool findings_of_measurements(Workspace *workspace, Findings *findings, Error *error);
// Those that nobody has rejected.
bool findings_of_candidates(Workspace *workspace, Findings *findings, const Progress *progress,
                            Error *error);
