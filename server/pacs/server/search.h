// QIDO-RS over the library (PS3.18, section 10.6).
#pragma once

#include "server/pacs/server/query.h"
#include "server/pacs/server/target.h"

// One page of matches within `scope`. `*more` tells that others follow.
json_t *search_library(Library *library, Resource scope, const Query *query, bool *more,
                       Error *error);
