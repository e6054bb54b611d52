// Series that other systems send. When each last grew is in the database, so it may arrive through
// several daemons and across a restart.
#pragma once

#include "server/library/import.h"

// Makes the entries of each series that has arrived and then not grown for `quiet_ms`, and reports
// them. Of all who call this, one gets each arrival.
bool library_settle(Library *library, int quiet_ms, ImportReport *report, const Progress *progress,
                    Error *error);
// Makes one series' entries now, and reports them. It still settles later.
bool library_renew_series(Library *library, const char *series_id, ImportReport *report,
                          Error *error);
// The sender of what was imported as `unfinished` has ended in good order.
bool library_finish_series(Library *library, const char *series_id, Error *error);
// Whether instances have come that its entries do not show yet.
bool library_series_is_arriving(Library *library, const char *series_id);
