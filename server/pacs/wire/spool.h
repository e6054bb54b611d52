// A scratch folder that takes the parts of multipart bodies, each as a file once it is whole.
#pragma once

#include "server/library/library.h"
#include "server/pacs/wire/multipart.h"

typedef struct Spool Spool;

Spool *spool_create(Library *library, Error *error);
// Removes the folder.
void spool_destroy(Spool *spool);
DEFINE_SCOPED(Spool, spool_destroy)

const char *spool_folder(const Spool *spool);
// How many files it has taken.
int spool_count(const Spool *spool);
// A path in the folder that has not been given before. The caller frees it.
char *spool_new_path(Spool *spool);
PartSink spool_sink(Spool *spool);
// Discards the part that a broken transfer has left unfinished.
void spool_drop_unfinished(Spool *spool);
