// One frame's stored numbers, from any transfer syntax, with colour turned to grey.
#pragma once

#include "server/formats/dicom/header.h"

bool dicom_describe_pixels(DicomFile *file, DicomTag tag, DicomPixels *pixels, Error *error);
bool dicom_syntax_is_lossy(const char *uid);

static inline size_t dicom_frame_bytes(const DicomPixels *pixels) {
    return (size_t)pixels->columns * pixels->rows * sample_bytes(pixels->type);
}
// Whether the frames lie in the file just as dicom_decode_frame would give them.
static inline bool dicom_frames_are_plain(const DicomPixels *pixels) {
    return pixels->place.offset >= 0 && pixels->colour == COLOUR_NONE &&
           pixels->bits_allocated >= 8;
}

// Appends dicom_frame_bytes. Unused bits are not masked yet.
bool dicom_decode_frame(DicomFile *file, const DicomPixels *pixels, int frame, Buffer *stored,
                        Error *error);

// Appends one frame as a file without compression would hold it, beginning on a whole byte. Colour
// that was compressed comes as RGB, in the order that the header names.
bool dicom_decode_samples(DicomFile *file, const DicomPixels *pixels, int frame, Buffer *out,
                          Error *error);
size_t dicom_sample_bytes(const DicomPixels *pixels);

// JPEG 2000 and HTJ2K, which DCMTK lacks. Fills `stored` with each channel's plane in turn.
bool jpeg2000_decode(const Buffer *compressed, const DicomPixels *pixels, void *stored,
                     bool *luminance, Error *error);
