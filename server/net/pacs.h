// The daemon's side of server/pacs: its threads, and what its routes share.
#pragma once

#include "server/net/route.h"

// Starts watching for arrivals, and the DIMSE listener if one is configured.
bool pacs_start(Service *service, Error *error);
void pacs_stop(Service *service);

// ERROR_NOT_FOUND unless one of this name is configured.
const Archive *pacs_archive(const Service *service, const char *name, Error *error);

// Names a DICOM study and its patient in the request's audit entry.
void request_audit_dicom(Request *request, const ScanLabel *label, const char *what);
