#include "server/viewing/surgery/theatre.h"

#include <sodium.h>

#include "renderer/model/text.h"
#include "server/library/derived.h"
#include "server/viewing/lock.h"
#include "server/viewing/study/work.h"
#include "server/viewing/surgery/step.h"

// Undoing further than this replays the plan from its start.
enum { KEPT_PLANS = 16, SURFACE_HASH_BYTES = 16 };

typedef struct {
    pthread_mutex_t lock;
    json_t *steps; // Those in force; NULL until they have been read.
    bool can_redo;
    // Item n is the plan after n steps, or NULL once it is too old. The last is the present one.
    ARRAY(Plan *) plans;
    // Why the step after the last plan no longer applies, as can happen when the scan gains slices.
    Error problem;
} Theatre;

static void drop_plans_from(Theatre *theatre, size_t first) {
    while (theatre->plans.count > first)
        plan_release(theatre->plans.items[--theatre->plans.count]);
}

static void *create_theatre(void) {
    Theatre *theatre = NEW(Theatre);
    pthread_mutex_init(&theatre->lock, NULL);
    return theatre;
}

static void destroy_theatre(void *part) {
    Theatre *theatre = part;
    drop_plans_from(theatre, 0);
    free(theatre->plans.items);
    json_decref(theatre->steps);
    pthread_mutex_destroy(&theatre->lock);
    free(theatre);
}

static const PartKind PART = {create_theatre, destroy_theatre};

static Plan *present(const Theatre *theatre) {
    return theatre->plans.items[theatre->plans.count - 1];
}

static void push_plan(Theatre *theatre, Plan *plan) {
    ARRAY_PUSH(&theatre->plans, plan);
    if (theatre->plans.count > KEPT_PLANS)
        plan_release(STEAL(theatre->plans.items[theatre->plans.count - 1 - KEPT_PLANS]));
}

// The surface is kept under a name that the saved step holds, so that the object stays as it was
// when its lumen is corrected, its attachment deleted or its algorithm improved.
static Solid *make_object(Workspace *workspace, const RegionSource *source, json_t *saved,
                          const Progress *progress, Error *error) {
    Library *library = workspace_library(workspace);
    const char *name = json_text_at(saved, "surface");
    SCOPED(Mesh) kept =
        name ? derived_get_mesh(library, workspace_entry(workspace), name, NULL) : NULL;
    if (kept)
        return solid_from_mesh(kept, error);
    SCOPED(Mesh) mesh = source_surface(workspace, source, progress, error);
    if (!mesh)
        return NULL;
    if (!name) {
        uint8_t hash[SURFACE_HASH_BYTES];
        char digits[2 * SURFACE_HASH_BYTES + 1];
        crypto_generichash(hash, sizeof hash, (const uint8_t *)mesh->positions,
                           3 * sizeof(float) * mesh->vertex_count, NULL, 0);
        json_object_set_new(saved, "surface",
                            json_string(sodium_bin2hex(digits, sizeof digits, hash, sizeof hash)));
    }
    bool stored = derived_put_mesh(library, workspace_entry(workspace),
                                   json_text_at(saved, "surface"), mesh, error);
    return stored ? solid_from_mesh(mesh, error) : NULL;
}

static Plan *take_step(Workspace *workspace, const Plan *plan, json_t *saved,
                       const Progress *progress, Error *error) {
    SCOPED_FREE Step *step = NEW(Step);
    if (!step_decode(saved, step, error))
        return NULL;
    bool makes_object = step->operation.kind == OPERATION_OBJECT;
    SCOPED(Solid) solid =
        makes_object ? make_object(workspace, &step->source, saved, progress, error) : NULL;
    step->operation.solid = solid;
    return makes_object && !solid ? NULL : plan_apply(plan, &step->operation, error);
}

static void show(Workspace *workspace, const Plan *plan) {
    SCOPED_FREE ARRAY(LayerItem) items = {0};
    for (size_t f = 0; f < plan->fragments.count; f++) {
        const Fragment *fragment = &plan->fragments.items[f];
        for (size_t b = 0; !fragment->hidden && b < fragment->solid->count; b++) {
            const Brick *brick = fragment->solid->bricks[b];
            if (brick && brick->mesh)
                ARRAY_PUSH(&items,
                           (LayerItem){.surface = {.mesh = brick->mesh, .colour = fragment->colour},
                                       .surface_views = VIEW_BIT(VIEW_MODEL) | VIEWS_FLAT,
                                       .moved = true,
                                       .pose = fragment->pose,
                                       .id = fragment->id});
        }
    }
    workspace_set_layer(workspace, SURGERY_TRACK, TASK_BIT(TASK_CUT), items.items, items.count);
}

// Brings the plans into line with the saved steps, which may have grown or shrunk at their end.
static bool catch_up(Workspace *workspace, Theatre *theatre, const Progress *progress,
                     Error *error) {
    json_decref(STEAL(theatre->steps));
    SCOPED(json_t) undone = NULL;
    SCOPED(json_t) steps = work_history(workspace, SURGERY_TRACK, &undone, error);
    if (!steps)
        return false;
    drop_plans_from(theatre, json_array_size(steps) + 1);
    if (!theatre->plans.count || !present(theatre)) {
        drop_plans_from(theatre, 0);
        push_plan(theatre, plan_create());
    }
    theatre->problem = (Error){0};
    while (theatre->plans.count <= json_array_size(steps) && !theatre->problem.code) {
        Error failure = {0};
        Plan *next = take_step(workspace, present(theatre),
                               json_array_get(steps, theatre->plans.count - 1), progress, &failure);
        if (next)
            push_plan(theatre, next);
        else if (failure.code != ERROR_INPUT && failure.code != ERROR_NOT_FOUND)
            return error_set(error, failure.code, "%s", failure.message);
        else
            error_set(&theatre->problem, ERROR_CONFLICT,
                      "Step %zu of the plan no longer applies; undo back to it. %s",
                      theatre->plans.count, failure.message);
    }
    theatre->steps = STEAL(steps);
    theatre->can_redo = json_array_size(undone) > 0;
    show(workspace, present(theatre));
    return true;
}

static bool open_theatre(Workspace *workspace, Theatre *theatre, const Progress *progress,
                         Error *error) {
    return theatre->steps || catch_up(workspace, theatre, progress, error);
}

static json_t *describe(const Theatre *theatre) {
    json_t *state = plan_describe(present(theatre));
    json_object_update_new(state,
                           json_pack("{sb sb ss?}", "canUndo", json_array_size(theatre->steps) > 0,
                                     "canRedo", theatre->can_redo, "problem",
                                     theatre->problem.code ? theatre->problem.message : NULL));
    return state;
}

Plan *theatre_plan(Workspace *workspace, const Progress *progress, Error *error) {
    Theatre *theatre = workspace_part(workspace, &PART);
    SCOPED_LOCK(&theatre->lock);
    return open_theatre(workspace, theatre, progress, error) ? plan_retain(present(theatre)) : NULL;
}

json_t *theatre_describe(Workspace *workspace, const Progress *progress, Error *error) {
    Theatre *theatre = workspace_part(workspace, &PART);
    SCOPED_LOCK(&theatre->lock);
    return open_theatre(workspace, theatre, progress, error) ? describe(theatre) : NULL;
}

// Only its author's own move of the same fragment can be replaced.
static bool check_amendment(const Theatre *theatre, const json_t *step, const char *author,
                            Error *error) {
    const json_t *last = json_array_get(theatre->steps, json_array_size(theatre->steps) - 1);
    bool fits = last && text_equal(json_text_at(last, "op"), "move") &&
                text_equal(json_text_at(last, "author"), author) &&
                json_equal(json_object_get(last, "target"), json_object_get(step, "target")) &&
                theatre->plans.items[theatre->plans.count - 2];
    return fits || error_set(error, ERROR_CONFLICT, "The plan has changed since that move began.");
}

static bool add_step(Workspace *workspace, Theatre *theatre, json_t *step, const char *author,
                     const Progress *progress, Error *error) {
    if (theatre->problem.code)
        return error_set(error, theatre->problem.code, "%s", theatre->problem.message);
    bool amends = json_is_true(json_object_get(step, "amend")) &&
                  text_equal(json_text_at(step, "op"), "move");
    if (amends && !check_amendment(theatre, step, author, error))
        return false;
    size_t kept = theatre->plans.count - amends;
    SCOPED(Plan) next = take_step(workspace, theatre->plans.items[kept - 1], step, progress, error);
    json_object_del(step, "amend");
    if (!next || (amends && !work_undo(workspace, SURGERY_TRACK, author, false, error)))
        return false;
    drop_plans_from(theatre, kept);
    if (amends)
        json_array_remove(theatre->steps, kept - 1);
    theatre->can_redo |= amends;
    bool saved = work_do(workspace, SURGERY_TRACK, author, step, error);
    if (saved) {
        json_object_set_new(step, "author", json_text(author));
        json_array_append(theatre->steps, step);
        theatre->can_redo = false;
        push_plan(theatre, STEAL(next));
    }
    show(workspace, present(theatre));
    workspace_announce(workspace, SURGERY_TRACK);
    return saved;
}

json_t *theatre_do(Workspace *workspace, const json_t *operation, const char *author,
                   const Progress *progress, Error *error) {
    SCOPED(json_t) step = json_deep_copy(operation);
    json_object_del(step, "surface");
    Theatre *theatre = workspace_part(workspace, &PART);
    SCOPED_LOCK(&theatre->lock);
    bool done = open_theatre(workspace, theatre, progress, error) &&
                add_step(workspace, theatre, step, author, progress, error);
    return done ? describe(theatre) : NULL;
}

json_t *theatre_undo(Workspace *workspace, bool redo, const char *author, const Progress *progress,
                     Error *error) {
    Theatre *theatre = workspace_part(workspace, &PART);
    SCOPED_LOCK(&theatre->lock);
    if (!work_undo(workspace, SURGERY_TRACK, author, redo, error) ||
        !catch_up(workspace, theatre, progress, error))
        return NULL;
    workspace_announce(workspace, SURGERY_TRACK);
    return describe(theatre);
}
