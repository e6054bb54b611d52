#include "server/cli/backups.h"

#include <sys/stat.h>
#include <unistd.h>

#include "renderer/model/text.h"
#include "server/net/access/audit.h"

Service *backups_open(const Config *config, Error *error) {
    struct stat status;
    if (geteuid() == 0 && stat(config->data, &status) == 0 && status.st_uid != 0) {
        error_set(error, ERROR_INPUT,
                  "Run this as the owner of %s: the daemon could not use what root leaves there.",
                  config->data);
        return NULL;
    }
    SCOPED(Service) service = service_create(config, error);
    return service && viewing_migrate(service->database, error) ? STEAL(service) : NULL;
}

Service *backups_open_folder(const Config *config, const char *folder, Error *error) {
    SCOPED_FREE Config *own = memory_duplicate(config, sizeof *config);
    TEXT_SET(own->data, folder);
    *own->database = *own->audit.syslog = '\0';
    return backups_open(own, error);
}

bool backups_audit(Service *service, const char *action, const char *detail, Error *error) {
    AuditEntry entry = {&(Identity){ROLE_ADMINISTRATOR, "Command line"}, "", action, "", detail};
    return audit_record(service, &entry, error);
}

bool backups_print(BackupSize size, Error *error) {
    return command_print(
        json_pack("{sI sI}", "files", (json_int_t)size.files, "bytes", (json_int_t)size.bytes),
        error);
}
