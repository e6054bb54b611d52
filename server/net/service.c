#include "server/net/service.h"

#include <curl/curl.h>
#include <malloc.h>
#include <sodium.h>
#include <sys/resource.h>
#include <unistd.h>

#include "renderer/model/text.h"
#include "server/formats/file.h"
#include "server/net/access/audit.h"
#include "server/net/access/credentials.h"
#include "server/net/access/syslog.h"
#include "server/net/access/users.h"
#include "server/net/http.h"
#include "server/net/listener.h"
#include "server/net/pacs.h"
#include "server/net/sockets.h"

enum { RECHECK_TICKS = 2, TRIM_TICKS = 10, PURGE_TICKS = 3600, DESCRIPTORS_PER_CONNECTION = 5 };
enum { HEAVY_REQUESTS_AT_ONCE = 3 };

// Beside the program in a build, and under share/ when installed.
static char *find_web_root(Error *error) {
    SCOPED_FREE char *program = realpath("/proc/self/exe", NULL);
    SCOPED_FREE char *folder = path_folder(program ? program : ".");
    const char *places[] = {"web", "../share/carina/web"};
    for (size_t i = 0; i < COUNT_OF(places); i++) {
        SCOPED_FREE char *root = text_format("%s/%s", folder, places[i]);
        if (folder_exists(root))
            return STEAL(root);
    }
    error_set(error, ERROR_NOT_FOUND, "The page is missing from %s/web.", folder);
    return NULL;
}

static void allow_descriptors(int connections) {
    struct rlimit limit;
    rlim_t wanted = (rlim_t)connections * DESCRIPTORS_PER_CONNECTION + 1024;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0 || limit.rlim_cur >= wanted)
        return;
    limit.rlim_cur = wanted < limit.rlim_max ? wanted : limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);
}

Service *service_create(const Config *config, Error *error) {
    SCOPED(Service) service = NEW(Service);
    service->config = *config;
    sem_init(&service->heavy_turns, 0, HEAVY_REQUESTS_AT_ONCE);
    if (sodium_init() < 0 || curl_global_init(CURL_GLOBAL_DEFAULT) != CURLE_OK) {
        error_set(error, ERROR_INTERNAL, "The cryptographic libraries did not start.");
        return NULL;
    }
    if (*config->audit.syslog && !(service->syslog = syslog_start(&service->config.audit, error)))
        return NULL;
    service->library = library_open(config_library(&service->config), error);
    if (!service->library)
        return NULL;
    service->database = library_database(service->library);
    service->decoders = decoders_create(service->library);
    service->jobs = jobs_create((JobsOptions){.most_open = config->limits.jobs});
    service->workspaces = workspaces_create(service->library, service->jobs);
    return users_migrate(service->database, error) &&
                   credentials_migrate(service->database, error) && audit_migrate(service, error)
               ? STEAL(service)
               : NULL;
}

bool service_start(Service *service, Error *error) {
    const Config *config = &service->config;
    allow_descriptors(config->limits.connections);
    if (!(service->web_root = find_web_root(error)) ||
        !(service->scratch = library_scratch_folder(service->library, error)) ||
        !(service->viewing = viewing_start(service->workspaces, config->limits.viewers, error)) ||
        !(service->sockets = sockets_start(service, error)) || !pacs_start(service, error))
        return false;
    int listener = listener_open(config, service->address, sizeof service->address, error);
    return listener >= 0 && http_start(service, listener, error);
}

void service_tick(Service *service) {
    http_sweep(service->http);
    decoders_sweep(service->decoders);
    if (service->ticks % RECHECK_TICKS == 0) {
        sockets_recheck(service->sockets);
        workspaces_sweep(service->workspaces);
    }
    if (service->ticks % TRIM_TICKS == 0) {
        library_memory(service->library);
        malloc_trim(0);
    }
    if (service->ticks++ % PURGE_TICKS == 0)
        credentials_purge(service);
}

static void end_jobs(Jobs *jobs) {
    SCOPED_FREE JobStatuses all = {0};
    jobs_list(jobs, NULL, &all);
    for (size_t i = 0; i < all.count; i++)
        jobs_cancel(jobs, all.items[i].id, NULL);
    for (size_t i = 0; i < all.count; i++)
        jobs_wait(jobs, all.items[i].id, -1, &all.items[i], NULL, NULL);
}

// Requests wait for jobs, jobs and requests ask for pictures, and rooms start jobs. Hence the
// order.
void service_destroy(Service *service) {
    atomic_store(&service->stopping, true);
    pacs_stop(service);
    if (service->http)
        http_stop_listening(service->http);
    if (service->sockets)
        sockets_stop(service->sockets);
    if (service->http) {
        end_jobs(service->jobs);
        http_destroy(service->http);
        end_jobs(service->jobs);
    }
    if (service->viewing)
        viewing_stop(service->viewing);
    if (service->sockets)
        sockets_destroy(service->sockets);
    if (service->jobs) {
        jobs_destroy(service->jobs);
        workspaces_destroy(service->workspaces);
    }
    if (service->decoders)
        decoders_destroy(service->decoders);
    if (service->syslog)
        syslog_stop(service->syslog);
    if (service->scratch)
        folder_remove(service->scratch);
    if (service->library)
        library_close(service->library);
    free(service->scratch);
    free(service->web_root);
    free(service);
}

static bool is_running(void *service, double fraction __attribute__((unused)),
                       const char *stage __attribute__((unused))) {
    return !((Service *)service)->stopping;
}

Progress service_progress(Service *service) {
    return (Progress){is_running, service};
}
