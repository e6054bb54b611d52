// Puts back what a threshold leaves out of a lung: vessels, and lesions that touch its surface.
#pragma once

#include "server/analysis/lungs/lungs.h"

// Bites out of the side that faces the ribs, of any size, are closed along the curve of the chest
// wall. It does the work of Mori's rib envelope (section 3.3.4) without needing the ribs. `lung` is
// one upright lung, not yet shared, and `scan` has the same grid.
void envelope_close_wall(Mask *lung, const Volume *scan, LungSide side);

// Deep, rounded pockets on any side, the mediastinal one too. The imprints of the heart and the
// diaphragm are shallow, that of the aorta is long, and the hilum holds the large airways.
bool envelope_close_pockets(Mask *lung, const Mask *airways, Error *error);
