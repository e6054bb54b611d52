// Sending to an archive (STOW-RS).
#pragma once

#include "server/pacs/client/archive.h"

// `file` is one DICOM file. True only if the archive took it.
bool archive_store(const Archive *archive, const Buffer *file, const Progress *progress,
                   Error *error);
