// What one DICOM file says about itself. It holds no pointers, so it can cross a pipe.
#pragma once

#include "server/formats/dicom/dataset.h"
#include "server/formats/samples.h"
#include "server/formats/slices.h"

typedef enum { COLOUR_NONE, COLOUR_RGB, COLOUR_YBR, COLOUR_YBR_422, COLOUR_PALETTE } DicomColour;

typedef struct {
    int columns, rows, frames;
    int bits_allocated, bits_stored, high_bit, channels;
    SampleType type; // Of a decoded frame, which always has one channel.
    DicomColour colour;
    bool planar;
    DicomTag tag;
    DicomPixelPlace place;
} DicomPixels;

typedef struct {
    Vec3 position, across, down; // The directions are orthonormal.
    double spacing[2];           // Along `across` and `down`.
    bool placed, oriented, calibrated;
    Rescale rescale;
    // What tells frames at one position apart; 0 where absent.
    double echo, temporal_index, trigger_ms, clock_ms;
} DicomFrame;

// Pictures of different kinds never share a volume.
typedef enum { KIND_IMAGE, KIND_LOCALIZER, KIND_PHASE_MAP, KIND_PROJECTION, KIND_MOSAIC } DicomKind;

typedef struct {
    ScanLabel label;
    char sop_uid[UID_SIZE], sop_class_uid[UID_SIZE], transfer_syntax[UID_SIZE];
    char patient_id_issuer[NAME_SIZE];
    int instance_number, acquisition_number;
    bool is_directory; // A DICOMDIR.
    DicomKind kind;
    DicomPixels pixels;
    bool inverted, lossy;
    bool has_modality_table; // A Modality LUT Sequence, which is not applied.
    Window window;
    Padding padding; // As values of the first frame.
    double thickness_mm;
    int frame_count; // 0 for what is not part of a scan, such as a report or a segmentation.
    DicomFrame frames[];
} DicomHeader;

static inline size_t dicom_header_bytes(int frame_count) {
    return sizeof(DicomHeader) + frame_count * sizeof(DicomFrame);
}

// By the first 132 bytes of a file.
bool dicom_detect(const uint8_t *start, size_t size);
// The caller frees the result.
DicomHeader *dicom_read_header(DicomFile *file, Error *error);
// Fills header->frames, given header->frame_count.
void dicom_read_frames(DicomItem *root, DicomHeader *header);
// 0 for files of one series. Two patients never share one, even if its UID says so.
int dicom_compare_series(const DicomHeader *a, const DicomHeader *b);
