#include "server/net/route.h"
#include "server/viewing/study/describe.h"

static bool list_studies(Request *request, Error *error) {
    SCOPED_FREE Entries entries = {0};
    LibraryQuery query = {.words = request_query(request, "q")};
    request_audit(request, NULL, query.words);
    if (!library_search(request_service(request)->library, query, &entries, error))
        return false;
    json_t *studies = json_array();
    for (size_t i = 0; i < entries.count; i++)
        json_array_append_new(studies, study_describe(&entries.items[i], false));
    return reply_list(request, "studies", studies);
}

const Route routes_studies[] = {
    {"GET", "/api/v1/studies", ACCESS_BROWSE, list_studies, "search"},
    {0},
};
