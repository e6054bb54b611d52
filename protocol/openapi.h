#pragma once

#include "protocol/fields.h"

// The OpenAPI description of /api/v1: the files in openapi/, merged.
json_t *openapi_describe(Error *error);
