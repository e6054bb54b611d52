// Copying all rows from one database to another, of the same kind or not.
#pragma once

#include "server/library/database.h"

// Until the end, every query sees the database as it is now, while other processes go on writing.
// No other thread may use this Database meanwhile. The end fails if that view did not hold.
bool database_begin_snapshot(Database *database, bool is_postgres, Error *error);
bool database_end_snapshot(Database *database, Error *error);

// Both must have the same tables, and those of `to` must be empty. `sqlite` is either of the two
// that is an SQLite file, and is asked what the tables are. All rows arrive, or none.
bool database_copy(Database *from, Database *to, Database *sqlite, Error *error);
// ERROR_CONFLICT if `database` has a row in any of the tables of `sqlite`.
bool database_check_empty(Database *database, Database *sqlite, Error *error);
