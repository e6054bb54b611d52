// WebSockets, on one libwebsockets thread: events in, messages and frames out.
#pragma once

#include "server/net/route.h"

Sockets *sockets_start(Service *service, Error *error);
// Answers the upgrade, and then hands the connection to the socket thread.
bool sockets_accept(Sockets *sockets, Request *request, Error *error);
// Closes each socket whose credential has been revoked or has run out. It reads the database, on
// the caller's thread.
void sockets_recheck(Sockets *sockets);
// Closes every socket, and refuses new ones. Before the HTTP server stops.
void sockets_stop(Sockets *sockets);
// After the HTTP server has stopped.
void sockets_destroy(Sockets *sockets);

// Small writes leave at once, and little waits unsent, where a newer frame could not replace it.
void socket_prefer_latency(int socket);
