// Names the branches of an airway tree by matching it, level by level, to a model of where each
// bronchus leads.
#pragma once

#include "server/analysis/airways/tree.h"

// For a tree that is rooted in the trachea and not yet shared.
void naming_apply(Tree *tree);
