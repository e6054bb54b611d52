#include "server/viewing/stream/outlet.h"

#include <pthread.h>
#include <string.h>

#include "renderer/model/clock.h"

enum { CONGESTED_PACKETS = 8, MOST_PACKETS = 4096 };

typedef struct {
    char *text; // Or else a frame.
    Picture *picture;
    Encoding encoding;
    int frame;
    int64_t seq;
} Packet;

struct Outlet {
    Shared shared;
    void (*wake)(void *context);
    void *wake_context;
    pthread_mutex_t lock;
    ARRAY(Packet) packets;
    Link link;
    int last_taken; // No later frame can be acknowledged, so a stalled client gets no more.
    bool closing;
};

Outlet *outlet_create(void (*wake)(void *context), void *context) {
    Outlet *outlet = NEW(Outlet);
    *outlet = (Outlet){shared_start(), wake, context, .link = link_start()};
    pthread_mutex_init(&outlet->lock, NULL);
    return outlet;
}

Outlet *outlet_retain(Outlet *outlet) {
    shared_retain(&outlet->shared);
    return outlet;
}

static void packet_clear(Packet *packet) {
    free(packet->text);
    picture_release(packet->picture);
}

static void drop_packets(Outlet *outlet) {
    while (outlet->packets.count)
        packet_clear(&outlet->packets.items[--outlet->packets.count]);
}

void outlet_release(Outlet *outlet) {
    if (!shared_release(&outlet->shared))
        return;
    drop_packets(outlet);
    pthread_mutex_destroy(&outlet->lock);
    free(outlet->packets.items);
    free(outlet);
}

void outlet_wake(Outlet *outlet) {
    outlet->wake(outlet->wake_context);
}

static void push(Outlet *outlet, Packet packet, bool last) {
    pthread_mutex_lock(&outlet->lock);
    if (outlet->closing) {
        packet_clear(&packet);
    } else {
        outlet->closing = last || outlet->packets.count >= MOST_PACKETS;
        if (outlet->closing)
            drop_packets(outlet);
        ARRAY_PUSH(&outlet->packets, packet);
    }
    pthread_mutex_unlock(&outlet->lock);
    outlet_wake(outlet);
}

static Packet text_packet(const char *type, json_t *body) {
    SCOPED(json_t) message = message_create(type, body);
    return (Packet){.text = json_print(message)};
}

void outlet_send(Outlet *outlet, const char *type, json_t *body) {
    push(outlet, text_packet(type, body), false);
}

void outlet_send_error(Outlet *outlet, const Error *error, int64_t seq) {
    json_t *body = error_to_json(error);
    json_object_set_new(body, "seq", json_integer(seq));
    outlet_send(outlet, "error", body);
}

void outlet_close(Outlet *outlet, const Error *error) {
    push(outlet, text_packet("closed", error_to_json(error)), true);
}

int outlet_reserve(Outlet *outlet, View view, double bytes) {
    pthread_mutex_lock(&outlet->lock);
    int frame = link_reserve(&outlet->link, view, bytes, clock_ms());
    pthread_mutex_unlock(&outlet->lock);
    return frame;
}

void outlet_send_frame(Outlet *outlet, Picture *picture, Encoding encoding, int frame,
                       int64_t seq) {
    pthread_mutex_lock(&outlet->lock);
    link_note_sent(&outlet->link, frame, (double)picture->encoded[encoding].size, clock_ms());
    pthread_mutex_unlock(&outlet->lock);
    push(outlet, (Packet){NULL, picture_retain(picture), encoding, frame, seq}, false);
}

Capacity outlet_capacity(Outlet *outlet, View view) {
    pthread_mutex_lock(&outlet->lock);
    Capacity capacity = {outlet->closing ? INFINITY : link_ready_ms(&outlet->link, view),
                         link_bytes_per_ms(&outlet->link)};
    pthread_mutex_unlock(&outlet->lock);
    return capacity;
}

bool outlet_acknowledge(Outlet *outlet, int frame) {
    pthread_mutex_lock(&outlet->lock);
    bool awaited =
        frame <= outlet->last_taken && link_acknowledge(&outlet->link, frame, clock_ms());
    pthread_mutex_unlock(&outlet->lock);
    return awaited;
}

void outlet_note_round_trip(Outlet *outlet, double ms) {
    pthread_mutex_lock(&outlet->lock);
    link_note_round_trip(&outlet->link, ms);
    pthread_mutex_unlock(&outlet->lock);
}

Outgoing outlet_take(Outlet *outlet, Buffer *out) {
    pthread_mutex_lock(&outlet->lock);
    if (!outlet->packets.count) {
        Outgoing nothing = outlet->closing ? OUTGOING_END : OUTGOING_NOTHING;
        pthread_mutex_unlock(&outlet->lock);
        return nothing;
    }
    Packet packet = outlet->packets.items[0];
    memmove(outlet->packets.items, outlet->packets.items + 1,
            --outlet->packets.count * sizeof packet);
    outlet->last_taken = packet.text ? outlet->last_taken : packet.frame;
    pthread_mutex_unlock(&outlet->lock);
    Outgoing kind = packet.text ? OUTGOING_TEXT : OUTGOING_FRAME;
    if (packet.text)
        buffer_append(out, packet.text, strlen(packet.text));
    else
        picture_write_frame(packet.picture, packet.encoding, packet.frame, packet.seq, out);
    packet_clear(&packet);
    return kind;
}

bool outlet_has_more(Outlet *outlet) {
    pthread_mutex_lock(&outlet->lock);
    bool more = outlet->packets.count || outlet->closing;
    pthread_mutex_unlock(&outlet->lock);
    return more;
}

bool outlet_is_congested(Outlet *outlet) {
    pthread_mutex_lock(&outlet->lock);
    bool congested = outlet->packets.count > CONGESTED_PACKETS;
    pthread_mutex_unlock(&outlet->lock);
    return congested;
}
