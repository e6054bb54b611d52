#include "server/library/import.h"
#include "server/cli/input.h"

static bool run(const Arguments *arguments, Error *error) {
    SCOPED(Library) library =
        library_open((LibraryOptions){.directory = arguments_text(arguments, "--data"),
                                      .isolation = isolation_default()},
                     error);
    if (!library)
        return false;
    int count = arguments_count(arguments);
    SCOPED_FREE const char **paths = memory_new(count, sizeof *paths);
    for (int p = 0; p < count; p++)
        paths[p] = arguments_operand(arguments, p);
    ImportReport report = {0};
    ImportOptions options = {.attach_to = arguments_text(arguments, "--attach-to")};
    bool done = library_import(library, paths, count, options, &report, command_progress(), error);
    for (size_t f = 0; f < report.failures.count; f++)
        input_report_file(report.failures.items[f].file, report.failures.items[f].error.message);
    json_t *result =
        json_pack("{s:i, s:i}", "stored", report.stored, "duplicates", report.duplicates);
    import_report_free(&report);
    return command_print(result, done ? error : NULL) && done;
}

const Command command_import = {
    .name = "import",
    .operands = "INPUT...",
    .summary = "Copy scans into the library",
    .least_operands = 1,
    .most_operands = -1,
    .options = (const Option[]){{"--data", "DIR", "The data directory", true},
                                {"--attach-to", "ID", "Put masks and meshes beside this study"},
                                {0}},
    .run = run,
};
