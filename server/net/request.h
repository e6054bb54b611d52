// The inside of a request, for the files that carry one from the socket to its route and back.
#pragma once

#include <microhttpd.h>

#include "server/net/route.h"
#include "server/net/router.h"

typedef struct {
    char *name, *value;
} Header;

struct Request {
    Service *service;
    struct MHD_Connection *connection;
    const char *method;
    double started_ms;
    char address[64];
    char *base_url;

    RouteMatch match;
    Identity identity;
    Error refusal; // Set before the handler when the request may not go on.

    Buffer body;
    json_t *json;
    char *upload_path;
    int upload_file;
    uint64_t received;

    Workspace *workspace;
    char audit_study[ID_BYTES], audit_detail[512];

    int status;
    struct MHD_Response *response;
    ARRAY(Header) headers;
};

Request *request_create(Service *service, struct MHD_Connection *connection, const char *method);
void request_destroy(Request *request);
// Refuses at once a body that is announced as too large, and prepares for one that is not.
bool request_expect_body(Request *request, Error *error);
bool request_receive(Request *request, const char *data, size_t size, Error *error);

bool reply_with(Request *request, int status, const char *type, struct MHD_Response *response);
void reply_error(Request *request, const Error *error);
// Adds the headers that every reply has, and hands it to libmicrohttpd.
enum MHD_Result reply_send(Request *request);
