#include "server/net/pacs.h"

#include "renderer/model/text.h"
#include "server/net/access/audit.h"
#include "server/net/listener.h"
#include "server/viewing/log.h"

static void record_push(void *service, const char *caller, const char *address,
                        const ScanLabel *series) {
    Identity who = {.account = "dimse"};
    TEXT_SET(who.name, caller);
    SCOPED_FREE char *detail =
        series ? text_format("C-STORE: patient %s, study %s, series %s", series->patient_id,
                             series->study_uid, series->series_uid)
               : text_duplicate("DIMSE association");
    audit_record(service,
                 &(AuditEntry){&who, address, series ? "import" : "access", NULL, detail,
                               series ? ERROR_NONE : ERROR_FORBIDDEN},
                 NULL);
}

// The sender's own entry came before there was a study, by which the log is searched.
static void record_arrival(void *service, const char *study) {
    audit_record(service,
                 &(AuditEntry){&(Identity){.name = "Carina"}, "", "import", study, "arrived"},
                 NULL);
}

static bool start_receiver(Service *service, Error *error) {
    const Config *config = &service->config;
    // DIMSE is never encrypted here, so naming an address for it is the explicit consent.
    SCOPED_FREE Config *plain = NEW(Config);
    plain->tls.allow_insecure = true;
    TEXT_SET(plain->listen, config->dimse.listen);
    char address[sizeof service->address];
    int listener = listener_open(plain, address, sizeof address, error);
    if (listener < 0)
        return error_prefix(error, "dimse.listen");
    service->receiver = receiver_start(
        (ReceiverOptions){&config->dimse, service->library, config->limits.request_seconds,
                          (int64_t)config->limits.upload_mb << 20, record_push, service},
        listener);
    log_event(LOG_LEVEL_INFO, "listening for DIMSE",
              json_pack("{ss ss}", "address", address, "aeTitle", config->dimse.ae_title));
    return true;
}

bool pacs_start(Service *service, Error *error) {
    service->arrivals =
        arrivals_start(&service->config.arrivals, service->workspaces, record_arrival, service);
    return !*service->config.dimse.listen || start_receiver(service, error);
}

void pacs_stop(Service *service) {
    if (service->receiver)
        receiver_stop(STEAL(service->receiver));
    if (service->arrivals)
        arrivals_stop(STEAL(service->arrivals));
}

const Archive *pacs_archive(const Service *service, const char *name, Error *error) {
    for (int a = 0; a < service->config.archive_count; a++)
        if (text_equal(service->config.archives[a].name, name))
            return &service->config.archives[a];
    error_set(error, ERROR_NOT_FOUND, "No archive of this name is configured.");
    return NULL;
}

void request_audit_dicom(Request *request, const ScanLabel *label, const char *what) {
    SCOPED_FREE Entries entries = {0};
    if (*label->study_uid)
        library_search(request_service(request)->library,
                       (LibraryQuery){.study_uid = label->study_uid,
                                      .series_uid = request_parameter(request, "seriesUid"),
                                      .limit = 1},
                       &entries, NULL);
    SCOPED_FREE char *detail =
        text_format("%s: patient %s, study %s", what, label->patient_id, label->study_uid);
    request_audit(request, entries.count ? entries.items->info.id : NULL, detail);
}
