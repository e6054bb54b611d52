// Decides who a request comes from and whether it may go on.
#pragma once

#include "server/net/request.h"

#define SESSION_COOKIE "carina_session"

// Sets the request's identity, from its bearer token or else its cookie.
bool guard_identify(Request *request, Error *error);
// The route's role, and for what a browser could be tricked into sending, where it came from.
bool guard_admit(Request *request, Error *error);
// No Origin (a script), this server's own, or a configured one.
bool guard_check_origin(Request *request, Error *error);

// Sets a cookie that scripts cannot read and other sites cannot post with. NULL removes it.
void reply_cookie(Request *request, const char *name, const char *value);
