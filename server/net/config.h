// The daemon's settings: defaults, then a JSON file, then the environment.
// docs/configuration.md lists every key.
#pragma once

#include "protocol/access.h"
#include "protocol/fields.h"
#include "server/library/library.h"
#include "server/pacs/arrivals.h"
#include "server/pacs/client/archive.h"
#include "server/pacs/receiver.h"

enum { CONFIG_TEXT_BYTES = 1024, MOST_ORIGINS = 16, MOST_ARCHIVES = 16 };

typedef struct {
    char certificate[CONFIG_TEXT_BYTES], key[CONFIG_TEXT_BYTES];
    bool at_proxy;       // A proxy in front ends TLS and sets X-Forwarded-For.
    bool allow_insecure; // Plain HTTP may be served beyond loopback.
} TlsConfig;

typedef struct {
    int memory_mb, connections, viewers, upload_mb, jobs;
    int events_per_second;
    int request_seconds; // For a request's head to arrive, and for a transfer to make progress.
} LimitsConfig;

typedef struct {
    int idle_seconds, longest_hours;
    int failures, lockout_seconds;
} SessionConfig;

typedef struct {
    char issuer[CONFIG_TEXT_BYTES], client_id[256], client_secret[256], scope[256];
    char name_claim[64], role_claim[64];
    char viewers[256], clinicians[256], administrators[256]; // Values of the role claim.
} OpenIdConfig;

typedef struct {
    char syslog[256]; // udp://HOST:PORT, tcp://HOST:PORT or tls://HOST:PORT
    char source[128];
    char authority[CONFIG_TEXT_BYTES], certificate[CONFIG_TEXT_BYTES], key[CONFIG_TEXT_BYTES];
} AuditConfig;

typedef struct {
    char listen[256];
    char data[CONFIG_TEXT_BYTES], database[CONFIG_TEXT_BYTES];
    char token[256];
    char public_url[CONFIG_TEXT_BYTES];
    int origin_count;
    char origins[MOST_ORIGINS][256];
    TlsConfig tls;
    LimitsConfig limits;
    SessionConfig sessions;
    OpenIdConfig openid;
    AuditConfig audit;
    int archive_count;
    Archive archives[MOST_ARCHIVES];
    DimseConfig dimse;
    ArrivalsConfig arrivals;
} Config;

extern const JsonField CONFIG_FIELDS[];

// Whether clients reach the daemon over TLS.
static inline bool config_is_secure(const Config *config) {
    return *config->tls.certificate || config->tls.at_proxy;
}

// `file` may be NULL; then CARINA_CONFIG names it, or there is none. The key "tls.atProxy" is
// overridden by CARINA_TLS_AT_PROXY.
bool config_load(const char *file, Config *config, Error *error);

// It points into `config`.
LibraryOptions config_library(const Config *config);
