// A few decoders that requests take turns at. A viewer asks for frames one by one, and starting a
// child process would cost more than the frame; and a slow client must not hold one.
#pragma once

#include "server/library/instances.h"

typedef struct Decoders Decoders;

Decoders *decoders_create(Library *library);
// None may be out on loan.
void decoders_destroy(Decoders *decoders);

// Waits for a turn.
Decoder *decoders_borrow(Decoders *decoders);
// One that has `failed` is not used again.
void decoders_return(Decoders *decoders, Decoder *decoder, bool failed);
// Ends those that have been idle for some seconds, and with them the files that they hold open.
void decoders_sweep(Decoders *decoders);
