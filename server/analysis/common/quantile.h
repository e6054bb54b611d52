#pragma once

#include <stddef.h>

// The value that `share` of them do not exceed, interpolated. Sorts them; `count` is at least 1.
double quantile(double *values, size_t count, double share);
