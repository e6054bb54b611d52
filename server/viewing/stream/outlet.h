// What waits to go to one viewer, and the state of their link. Any thread may use it. It knows
// nothing of sockets: it calls `wake`, and the network takes from it.
#pragma once

#include "server/viewing/stream/link.h"
#include "server/viewing/stream/picture.h"

typedef struct Outlet Outlet;

Outlet *outlet_create(void (*wake)(void *context), void *context);
Outlet *outlet_retain(Outlet *outlet);
void outlet_release(Outlet *outlet);
// Makes the socket thread look at it.
void outlet_wake(Outlet *outlet);

// Releases `body`. A viewer who lets too many messages pile up is closed.
void outlet_send(Outlet *outlet, const char *type, json_t *body);
// `seq` is that of the event at fault, or 0.
void outlet_send_error(Outlet *outlet, const Error *error, int64_t seq);
// Drops whatever waits, says why, and ends the connection.
void outlet_close(Outlet *outlet, const Error *error);

// A frame is reserved before it is encoded, and sent after.
int outlet_reserve(Outlet *outlet, View view, double bytes);
void outlet_send_frame(Outlet *outlet, Picture *picture, Encoding encoding, int frame, int64_t seq);

typedef struct {
    double ready_ms, bytes_per_ms;
} Capacity;

Capacity outlet_capacity(Outlet *outlet, View view);
bool outlet_acknowledge(Outlet *outlet, int frame);
void outlet_note_round_trip(Outlet *outlet, double ms);

typedef enum { OUTGOING_NOTHING, OUTGOING_TEXT, OUTGOING_FRAME, OUTGOING_END } Outgoing;

// Appends the next message to `out`.
Outgoing outlet_take(Outlet *outlet, Buffer *out);
bool outlet_has_more(Outlet *outlet);
// So much waits that news which a later message would replace should be held back.
bool outlet_is_congested(Outlet *outlet);
