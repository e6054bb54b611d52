// The running daemon: everything that routes reach.
#pragma once

#include <semaphore.h>
#include <stdatomic.h>

#include "server/net/config.h"
#include "server/pacs/server/decoders.h"
#include "server/viewing/viewing.h"

typedef struct Http Http;
typedef struct Sockets Sockets;
typedef struct Syslog Syslog;

typedef struct {
    Config config;
    char address[300]; // HOST:PORT, as bound.
    char *scratch;     // A folder for uploads.
    char *web_root;

    Library *library;
    Database *database;
    Jobs *jobs;
    Workspaces *workspaces;
    Viewing *viewing;
    Sockets *sockets;
    Http *http;
    Decoders *decoders;
    Arrivals *arrivals;
    Receiver *receiver; // NULL unless DIMSE is on.
    Syslog *syslog;     // NULL unless audit messages are sent.

    sem_t heavy_turns; // For routes that are marked heavy.
    atomic_bool stopping;
    atomic_uint_fast64_t replies[6]; // By the first digit of the status.
    int ticks;
} Service;

// Opens the library and makes its tables, without listening yet.
Service *service_create(const Config *config, Error *error);
bool service_start(Service *service, Error *error);
// Housekeeping; call it every second.
void service_tick(Service *service);
// Lets running requests finish, cancels jobs, and saves the rooms.
void service_destroy(Service *service);
DEFINE_SCOPED(Service, service_destroy)

// For long work in a request: it is cancelled when the daemon stops.
Progress service_progress(Service *service);
