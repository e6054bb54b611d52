// Data sets in the DICOM JSON model (PS3.18, annex F).
#pragma once

#include "protocol/fields.h"
#include "server/formats/dicom/tags.h"

// The array of an attribute's values, or NULL.
const json_t *attribute_values(const json_t *set, DicomTag tag);
// Its values as DICOM writes them in a file, with backslashes between; "" where it is absent.
void attribute_text(const json_t *set, DicomTag tag, char *text, size_t capacity);
#define ATTRIBUTE_TEXT(set, tag, array) attribute_text(set, tag, array, sizeof(array))
// 0 where it is absent.
int attribute_integer(const json_t *set, DicomTag tag);

// Takes over `values`, an array. NULL or an empty one leaves the attribute without a value.
void attribute_put(json_t *set, DicomTag tag, const char *vr, json_t *values);
// From text as attribute_text gives it.
void attribute_put_text(json_t *set, DicomTag tag, const char *vr, const char *text);

// Whether a UID from outside can stand in a URL as it is. Letters pass, since real ones have them.
bool uid_is_plain(const char *uid);
