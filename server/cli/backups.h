// What the commands `backup` and `restore` share.
#pragma once

#include "server/cli/settings.h"
#include "server/library/backup.h"
#include "server/net/service.h"

// The configured library, with the tables of every component.
Service *backups_open(const Config *config, Error *error);
// The same for a library of its own in `folder`, on SQLite.
Service *backups_open_folder(const Config *config, const char *folder, Error *error);

bool backups_audit(Service *service, const char *action, const char *detail, Error *error);
bool backups_print(BackupSize size, Error *error);
