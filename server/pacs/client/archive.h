// Requests to a configured DICOMweb archive. Nothing that it answers can lead anywhere else: URLs
// in its replies are never used, and a redirect is followed only below its own URL.
#pragma once

#include "protocol/fields.h"
#include "server/pacs/wire/spool.h"

typedef struct {
    char name[64], url[1024];
    char token[4096];              // Bearer; or else
    char user[128], password[256]; // basic.
    char authority[1024];          // A PEM file of who is trusted, in place of the system's.
    int timeout_seconds;           // To connect, and for a transfer to make progress.
    int attempts;
} Archive;

extern const JsonField ARCHIVE_FIELDS[];

// Checks what was configured, and fills in the defaults.
bool archive_prepare(Archive *archive, Error *error);

typedef struct {
    const char *path; // Below the archive's URL, already encoded.
    const char *accept;
    const char *content_type; // With `body`, it is a POST.
    const Buffer *body;
    Buffer *reply; // Takes the reply; or else
    Spool *spool;  // this takes its parts, and progress is its count's share of
    int parts;     // this many.
    const Progress *progress;
    bool transient; // Set on a failure that another attempt might not meet.
} ArchiveCall;

// One attempt. A failure of the archive's is ERROR_UPSTREAM, or ERROR_NOT_FOUND.
bool archive_call(const Archive *archive, ArchiveCall *call, Error *error);
// Waits before the attempt of this number, from 0. False when it is cancelled.
bool archive_pause(int attempt, const Progress *progress, double fraction, Error *error);
// All attempts. An empty reply is [].
json_t *archive_ask(const Archive *archive, ArchiveCall call, Error *error);
