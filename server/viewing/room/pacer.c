// Decides who gets which frame next. Nothing is queued: a frame is drawn only when a link has room
// for it, and always from the newest state.
#include "renderer/model/clock.h"
#include "server/viewing/room/house.h"

// A view that has not changed for this long is at rest. On a slow link the wait is longer, because
// an exact frame would block the link if the hand moved on.
static const double REST_MS = 100, LONGEST_REST_MS = 600, REFINE_AFTER_MS = 200;
// Frames aim at the first period, and slow towards the second before they shrink further.
static const double PERIOD_MS = 33, LONGEST_PERIOD_MS = 60, SHORTEST_PERIOD_MS = 24;
static const double FAST_LINK_BYTES_PER_MS = 1000;
static const double MINOR_PERIOD_MS = 90, MINOR_BEATING_PERIOD_MS = 40;
// Shares of the processor's time and of a link.
static const double DRAWING_SHARE = 0.72, LINK_SHARE = 0.6, MINOR_WEIGHT = 0.12;
// A room that has been idle is owed no more than this.
static const double MOST_CREDIT_MS = 50;

typedef struct {
    Viewer *viewer;
    Slot *slot;
    double due_ms;
    Grade grade;
    bool moving, refined;
} Want;

typedef ARRAY(Want) Wants;

typedef struct {
    Viewing *viewing;
    Outlet *outlet;
    Picture *picture;
    Encoding encoding;
    int frame;
    int64_t seq;
} Delivery;

static void encode_and_send(void *context) {
    SCOPED_FREE Delivery *delivery = context;
    Viewing *viewing = delivery->viewing;
    atomic_fetch_add(&viewing->encodes, picture_encode(delivery->picture, delivery->encoding));
    atomic_fetch_add(&viewing->frames, 1);
    atomic_fetch_add(&viewing->frame_bytes, delivery->picture->encoded[delivery->encoding].size);
    outlet_send_frame(delivery->outlet, delivery->picture, delivery->encoding, delivery->frame,
                      delivery->seq);
    picture_release(delivery->picture);
    outlet_release(delivery->outlet);
}

static void deliver(const Want *want, Picture *picture) {
    Viewer *viewer = want->viewer;
    Slot *slot = want->slot;
    Encoding encoding = want->grade.encoding;
    int frame = outlet_reserve(viewer->outlet, slot->request.view,
                               ladder_bytes(&slot->stream->ladder, want->grade));
    Delivery delivery = {
        viewer->viewing, outlet_retain(viewer->outlet), picture_retain(picture), encoding, frame,
        viewer->seq};
    queue_push(viewer->viewing->encoder, encode_and_send,
               memory_duplicate(&delivery, sizeof delivery));
    slot->fingerprint = picture->fingerprint;
    slot->finish = !picture_is_exact(picture, encoding)  ? FINISH_PREVIEW
                   : picture->quality == QUALITY_REFINED ? FINISH_REFINED
                                                         : FINISH_EXACT;
    slot->sent_ms = clock_ms();
}

static bool is_moving(const Stream *stream, double now_ms) {
    return now_ms < stream->changed_ms + 2 * REST_MS;
}

static bool leads(const Viewer *viewer, const Slot *slot) {
    for (int i = 0; i < viewer->slot_count; i++) {
        const ViewRequest *other = &viewer->slots[i].request;
        if (other->width * other->height > slot->request.width * slot->request.height)
            return slot->request.view == viewer_feed(viewer)->handled;
    }
    return true;
}

static double weight(bool leading) {
    return leading ? 1 : MINOR_WEIGHT;
}

static void want_preview(Want *want, Capacity link, double now_ms) {
    const Viewer *viewer = want->viewer;
    Stream *stream = want->slot->stream;
    bool leading = stream->leads = leads(viewer, want->slot);
    double weights = weight(leading);
    for (const Slot *slot = viewer->slots; slot < viewer->slots + viewer->slot_count; slot++)
        if (slot != want->slot && is_moving(slot->stream, now_ms))
            weights += weight(leads(viewer, slot));
    double slowness =
        clamp(FAST_LINK_BYTES_PER_MS / link.bytes_per_ms, 1, LONGEST_PERIOD_MS / PERIOD_MS);
    double period = leading                                             ? PERIOD_MS
                    : viewer_feed(viewer)->stage->settings.time.playing ? MINOR_BEATING_PERIOD_MS
                                                                        : MINOR_PERIOD_MS;
    double bytes = link.bytes_per_ms * period * slowness * LINK_SHARE * weight(leading) / weights;
    want->moving = true;
    want->grade = ladder_choose(&stream->ladder, bytes);
    if (!stream_find(stream, want->grade.rung, false))
        want->due_ms = fmax(want->due_ms, stream->begun_ms[want->grade.rung] +
                                              (leading ? SHORTEST_PERIOD_MS : period) * slowness);
}

static Want find_want(Viewer *viewer, Slot *slot, double now_ms) {
    const Stream *stream = slot->stream;
    View view = slot->request.view;
    bool fresh = slot->fingerprint == stream->fingerprint;
    // A tracked head never rests for long enough to be worth refining.
    Finish best = view_orbits(view) && !slot->request.viewpoint ? FINISH_REFINED : FINISH_EXACT;
    Want want = {viewer, slot, INFINITY};
    if (!stream->fingerprint || (fresh && slot->finish >= best))
        return want;
    Capacity link = outlet_capacity(viewer->outlet, view);
    double carrying_ms = ladder_bytes(&stream->ladder, want.grade) / link.bytes_per_ms;
    double rests_ms = stream->changed_ms + clamp(carrying_ms / 2, REST_MS, LONGEST_REST_MS);
    want.due_ms = link.ready_ms;
    want.refined = fresh && slot->finish == FINISH_EXACT;
    if (want.refined) {
        double still_ms = fmax(slot->sent_ms, viewer_feed(viewer)->stage->changed_ms);
        want.due_ms = fmax(want.due_ms, still_ms + REFINE_AFTER_MS + carrying_ms);
    } else if (fresh) {
        want.due_ms = fmax(want.due_ms, rests_ms);
    } else if (now_ms < rests_ms && !viewer->lossless) {
        want_preview(&want, link, now_ms);
    }
    return want;
}

static void gather_wants(const Viewing *viewing, double now_ms, Wants *wants) {
    for (size_t r = 0; r < viewing->rooms.count; r++) {
        const Room *room = viewing->rooms.items[r];
        for (size_t v = 0; room->feed && v < room->viewers.count; v++) {
            Viewer *viewer = room->viewers.items[v];
            for (int s = 0; s < viewer->slot_count; s++)
                ARRAY_PUSH(wants, find_want(viewer, &viewer->slots[s], now_ms));
        }
    }
}

// How many main views' worth of drawing is in demand on the whole server.
static double demand(const Wants *wants, double now_ms) {
    double total = 0;
    for (size_t i = 0; i < wants->count; i++) {
        const Stream *stream = wants->items[i].slot->stream;
        total += is_moving(stream, now_ms) ? weight(stream->leads) / stream->users : 0;
    }
    return total;
}

// Refining comes last. Then the room that has had least, and in it the view that has waited most.
static bool comes_before(const Want *a, const Want *b) {
    if (a->refined != b->refined)
        return b->refined;
    if (a->viewer->room != b->viewer->room)
        return a->viewer->room->served_ms < b->viewer->room->served_ms;
    return a->slot->sent_ms < b->slot->sent_ms;
}

static void charge(Viewing *viewing, Room *served, double cost_ms) {
    atomic_fetch_add(&viewing->renders, 1);
    atomic_fetch_add(&viewing->render_microseconds, (uint64_t)(cost_ms * 1e3));
    for (size_t r = 0; r < viewing->rooms.count; r++) {
        Room *room = viewing->rooms.items[r];
        room->served_ms = fmax(room->served_ms, served->served_ms - MOST_CREDIT_MS);
    }
    served->served_ms += cost_ms;
}

static void draw(Viewing *viewing, const Want *chosen, const Wants *wants) {
    Stream *stream = chosen->slot->stream;
    int rung = chosen->grade.rung;
    Error error = {0};
    double begun_ms = clock_ms();
    Picture *picture = stream_draw(stream, viewer_feed(chosen->viewer)->stage, viewing->renderer,
                                   rung, chosen->refined, &viewing->interrupted, &error);
    double now_ms = clock_ms();
    charge(viewing, chosen->viewer->room, now_ms - begun_ms);
    for (const Want *want = wants->items; want < wants->items + wants->count; want++) {
        if (want->slot->stream != stream)
            continue;
        if (error.code == ERROR_CANCELLED)
            want->slot->sent_ms = now_ms;
        else if (!picture)
            outlet_send_error(want->viewer->outlet, &error, 0);
        else if (want->due_ms <= now_ms && want->grade.rung == rung &&
                 want->refined == chosen->refined)
            deliver(want, picture);
    }
    if (!picture && error.code != ERROR_CANCELLED)
        stream->fingerprint = 0; // Until the stage changes.
    if (!picture || !chosen->moving)
        return;
    double load = fmax(demand(wants, begun_ms), 1);
    double budget = fmin(PERIOD_MS * floor(load + 0.2), LONGEST_PERIOD_MS) * DRAWING_SHARE / load;
    ladder_note_cost(&stream->ladder, rung, now_ms - begun_ms,
                     budget * (stream->leads ? 1 : MINOR_WEIGHT * MINOR_PERIOD_MS / PERIOD_MS));
}

double pacer_step(Viewing *viewing) {
    SCOPED_FREE Wants wants = {0};
    double now_ms = clock_ms(), due_ms = INFINITY;
    gather_wants(viewing, now_ms, &wants);
    bool busy = demand(&wants, now_ms) > 0;
    const Want *chosen = NULL;
    for (Want *want = wants.items; want < wants.items + wants.count; want++) {
        Picture *ready = stream_find(want->slot->stream, want->grade.rung, want->refined);
        if (want->refined && !ready && busy)
            want->due_ms = fmax(want->due_ms, now_ms + REFINE_AFTER_MS);
        if (want->due_ms > now_ms) {
            due_ms = fmin(due_ms, want->due_ms);
        } else if (ready) {
            deliver(want, ready);
            want->due_ms = INFINITY;
            due_ms = 0;
        } else if (!chosen || comes_before(want, chosen)) {
            chosen = want;
        }
    }
    if (chosen)
        draw(viewing, chosen, &wants);
    return chosen ? 0 : due_ms;
}
