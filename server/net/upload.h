// Turns the body of an upload into files.
#pragma once

#include "server/net/route.h"

// A multipart form gives each of its files, in the folders that their names spell; any other body
// is one file, named by ?name=. Nothing is written outside `folder`. Returns the path of the one
// file, or of the folder that holds the several. The caller frees it.
char *upload_unpack(Request *request, const char *folder, Error *error);
