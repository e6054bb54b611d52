#include <sys/stat.h>
#include <unistd.h>

#include "server/cli/command.h"
#include "server/formats/decoder.h"

static bool run(const Arguments *arguments, Error *error) {
    (void)arguments;
    struct stat input;
    if (fstat(STDIN_FILENO, &input) != 0 || !S_ISSOCK(input.st_mode))
        return error_set(error, ERROR_USAGE, "Carina starts this command itself.");
    decoder_serve();
    return true;
}

const Command command_decode_worker = {.name = "decode-worker", .operands = "", .run = run};
