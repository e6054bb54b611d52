// What the C++ files behind the C headers share.
#pragma once

#include "server/formats/dicom/dataset.h"

#include <dcmtk/config/osconfig.h>

#include <dcmtk/dcmdata/dcfilefo.h>
#include <dcmtk/dcmdata/dcpxitem.h>

#include <vector>

struct DicomFile {
    DcmFileFormat format;
    std::vector<DcmPixelItem *> fragments; // The first is the table of offsets.
    std::vector<size_t> frame_starts;      // Into `fragments`, with one more for the end.
};

inline DcmItem *unwrap(DicomItem *item) {
    return reinterpret_cast<DcmItem *>(item);
}

inline DicomItem *wrap(DcmItem *item) {
    return reinterpret_cast<DicomItem *>(item);
}

inline DcmTagKey key_of(DicomTag tag) {
    return {static_cast<Uint16>(tag >> 16), static_cast<Uint16>(tag & 0xffff)};
}
