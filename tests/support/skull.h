// The real skull in Debian's invesalius-examples.
#pragma once

#include "renderer/model/volume.h"

// NULL if the package is not installed.
Volume *test_skull(void);
