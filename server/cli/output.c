#include <errno.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "server/cli/command.h"

bool command_print(json_t *result, Error *error) {
    if (!result)
        return error_set(error, ERROR_INTERNAL, "The result cannot be written as JSON.");
    bool written = json_dumpf(result, stdout, JSON_REAL_PRECISION(9)) == 0 && puts("") >= 0 &&
                   fflush(stdout) == 0;
    json_decref(result);
    return written ||
           error_set(error, ERROR_STORAGE, "The result cannot be written: %s.", strerror(errno));
}

static bool show_stage(void *last_stage, double fraction, const char *stage) {
    if (atomic_exchange((const char *_Atomic *)last_stage, stage) != stage && isatty(STDERR_FILENO))
        fprintf(stderr, "%3.0f%% %s\n", 100 * fraction, stage);
    return true;
}

const Progress *command_progress(void) {
    static const char *_Atomic last_stage;
    static const Progress progress = {.report = show_stage, .context = (void *)&last_stage};
    return &progress;
}
