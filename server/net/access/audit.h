// The audit log: who did what to which study. The database refuses to change or delete an entry.
#pragma once

#include "server/net/service.h"

typedef struct {
    const Identity *who;
    const char *address;
    // sign-in, sign-out, search, open, import, export, share, change, delete, administer,
    // read-audit, or access, for what was refused.
    const char *action;
    const char *study, *detail; // "" or NULL for none.
    ErrorCode outcome;
} AuditEntry;

bool audit_migrate(Service *service, Error *error);
// Durable when it returns. It adds the patient's ID, which outlasts the study. A failure is logged.
bool audit_record(Service *service, const AuditEntry *entry, Error *error);

// NULL and "" match everything, and so does `before` 0.
typedef struct {
    const char *who, *study, *action;
    int64_t before;
    int limit;
} AuditQuery;

// The newest first.
json_t *audit_search(Service *service, AuditQuery query, Error *error);
