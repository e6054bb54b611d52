// Runs a store's tests on SQLite, and again on PostgreSQL when CARINA_TEST_POSTGRES holds a URL.
#pragma once

#include "server/library/library.h"
#include "tests/support/check.h"

int test_on_each_database(const struct CMUnitTest *tests, size_t count);
bool test_database_is_postgres(void);

// Options for an empty library, valid until the next call. On PostgreSQL it has a schema of its
// own.
LibraryOptions test_new_library(void);
