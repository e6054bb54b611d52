// Carries a request through libmicrohttpd's callbacks: guard, body, handler, audit, log, reply.
#pragma once

#include "server/net/request.h"

// After the head. False when the request is refused and its body is not wanted.
bool dispatch_begin(Request *request, const char *path);
// After the body, or after a refusal.
enum MHD_Result dispatch_finish(Request *request);
