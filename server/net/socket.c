#include "server/net/socket.h"

#include "renderer/model/clock.h"
#include "server/net/access/audit.h"

// Pings measure the round trip, keep proxies from hanging up, and find clients that have gone.
enum { PING_EVERY_MS = 5000, PONG_PATIENCE_MS = 45000, COMPLAINT_EVERY_MS = 1000 };

void socket_begin(Socket *socket) {
    Error error = {0};
    socket->viewer =
        viewing_connect(socket->service->viewing, &socket->identity, socket->outlet, &error);
    if (!socket->viewer)
        outlet_close(socket->outlet, &error);
    socket_on_timer(socket);
}

void socket_on_timer(Socket *socket) {
    if (socket->ping_sent_ms && clock_ms() - socket->ping_sent_ms > PONG_PATIENCE_MS) {
        lws_set_timeout(socket->wsi, PENDING_TIMEOUT_USER_OK, LWS_TO_KILL_ASYNC);
        return;
    }
    socket->ping_due = !socket->ping_sent_ms;
    lws_callback_on_writable(socket->wsi);
    lws_set_timer_usecs(socket->wsi, PING_EVERY_MS * LWS_US_PER_MS);
}

void socket_on_pong(Socket *socket) {
    if (socket->ping_sent_ms)
        outlet_note_round_trip(socket->outlet, clock_ms() - socket->ping_sent_ms);
    socket->ping_sent_ms = 0;
}

// A bucket that holds one second's events.
static bool within_rate(Socket *socket) {
    double now = clock_ms(), rate = socket->service->config.limits.events_per_second;
    socket->allowance = fmin(rate, socket->allowance + (now - socket->allowance_ms) * rate / 1e3);
    socket->allowance_ms = now;
    if (socket->allowance >= 1) {
        socket->allowance--;
        return true;
    }
    if (now - socket->complained_ms > COMPLAINT_EVERY_MS) {
        Error error;
        error_set(&error, ERROR_RATE, "More than %g events a second arrive; the rest are dropped.",
                  rate);
        outlet_send_error(socket->outlet, &error, 0);
        socket->complained_ms = now;
    }
    return false;
}

static bool admit(Socket *socket, Event *event, Error *error) {
    bool opens = event->type == EVENT_OPEN;
    Error verdict = {0};
    access_check(&socket->identity, event_access(event->type), opens ? event->open.study : NULL,
                 &verdict);
    AuditEntry entry = {.who = &socket->identity,
                        .address = socket->address,
                        .action = "open",
                        .study = event->open.study,
                        .detail = *event->open.room ? "Joins a room" : "",
                        .outcome = verdict.code};
    // A full disk must not keep a clinician from a scan; audit_record logs its own failure.
    if (opens)
        audit_record(socket->service, &entry, NULL);
    *error = verdict;
    return !verdict.code;
}

static void handle_message(Socket *socket) {
    Event event = {0};
    Error error = {0};
    bool decoded = socket->overflowed
                       ? error_set(&error, ERROR_LIMIT, "An event may have at most %d bytes.",
                                   EVENT_MOST_BYTES)
                       : event_decode(socket->message.data, socket->message.size, &event, &error);
    // Acknowledgements and pings are answered here, so that a long render does not hold them up.
    if (decoded && event.type == EVENT_ACK && outlet_acknowledge(socket->outlet, event.ack.frame)) {
        viewing_wake(socket->service->viewing);
    } else if (within_rate(socket) && socket->viewer) {
        if (!decoded || !admit(socket, &event, &error))
            outlet_send_error(socket->outlet, &error, event.seq);
        else if (event.type == EVENT_PING)
            outlet_send(socket->outlet, "pong", json_pack("{sI}", "seq", (json_int_t)event.seq));
        else if (event.type != EVENT_ACK)
            viewing_receive(socket->service->viewing, socket->viewer, &event);
    }
    event_clear(&event);
}

void socket_receive(Socket *socket, const void *data, size_t size) {
    socket->overflowed |= socket->message.size + size > EVENT_MOST_BYTES;
    if (!socket->overflowed)
        buffer_append(&socket->message, data, size);
    if (!lws_is_final_fragment(socket->wsi) || lws_remaining_packet_payload(socket->wsi))
        return;
    handle_message(socket);
    socket->message.size = 0;
    socket->overflowed = false;
}

bool socket_write(Socket *socket, Buffer *scratch) {
    scratch->size = 0;
    buffer_reserve(scratch, LWS_PRE);
    buffer_advance(scratch, LWS_PRE);
    enum lws_write_protocol kind = LWS_WRITE_PING;
    if (socket->ping_due) {
        socket->ping_due = false;
        socket->ping_sent_ms = clock_ms();
        buffer_append(scratch, "?", 1); // libwebsockets does not report an empty pong.
    } else {
        Outgoing taken = outlet_take(socket->outlet, scratch);
        if (taken == OUTGOING_END)
            lws_close_reason(socket->wsi, LWS_CLOSE_STATUS_NORMAL, NULL, 0);
        if (taken == OUTGOING_END || taken == OUTGOING_NOTHING)
            return taken == OUTGOING_NOTHING;
        kind = taken == OUTGOING_TEXT ? LWS_WRITE_TEXT : LWS_WRITE_BINARY;
    }
    if (lws_write(socket->wsi, scratch->data + LWS_PRE, scratch->size - LWS_PRE, kind) < 0)
        return false;
    if (outlet_has_more(socket->outlet))
        lws_callback_on_writable(socket->wsi);
    return true;
}
