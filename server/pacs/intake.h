// What every way in from another system shares: only DICOM instances that can be found again by
// their UIDs are taken.
#pragma once

#include "server/formats/inventory.h"

// Gives an error to every other file, and ERROR_CONFLICT to those of another study or series than
// is named. Either UID may be NULL.
void intake_screen(Inventory *inventory, const char *study_uid, const char *series_uid);
// Deletes the files that have an error, and takes them off the list.
void intake_discard_refused(Inventory *inventory);
