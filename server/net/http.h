// The HTTP server: libmicrohttpd with a thread for each connection.
#pragma once

#include "server/net/service.h"

// Takes over `listener`. It sets service->http before the first request can ask for it.
bool http_start(Service *service, int listener, Error *error);
// Closes connections that have waited too long for a request, or the oldest when few are left.
// Call it every second.
void http_sweep(Http *http);
int http_connection_count(Http *http);
void http_stop_listening(Http *http);
// Waits for the handlers that are running. Every WebSocket must have been closed.
void http_destroy(Http *http);
