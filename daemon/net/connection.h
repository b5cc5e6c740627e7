/* One client's socket: TLS or local, cut into messages, with a bounded write queue. Until it has shown who
 * it is, and again while it is being closed, a connection is a stranger and has a deadline. */
#pragma once

#include <protobuf-c/protobuf-c.h>
#include <sys/queue.h>
#include <uv.h>

#include "daemon/config/config.h"
#include "daemon/log.h"
#include "lib/wire/framing.h"
#include "lib/wire/tls.h"

struct connection;

/* Who is at the other end: the holder of a certificate that the authority signed, or else a local user. */
struct credentials {
    const X509 *certificate;
    uid_t user;
};

struct connection_handler {
    /* Sets `connection->owner`, or refuses. The rest are called only for a connection that was admitted. */
    bool (*admit)(struct connection *connection, struct credentials credentials, struct error *error);
    void (*heard)(struct connection *connection);                               /* any bytes */
    void (*message)(struct connection *connection, uint8_t *data, size_t size); /* to be freed */
    void (*drained)(struct connection *connection);
    /* At once, from inside whichever call found it out. */
    void (*ended)(struct connection *connection, enum cause cause);
    /* Later, from the loop. */
    void (*gone)(struct connection *connection);
};

TAILQ_HEAD(connection_list, connection);

/* What all connections share. */
struct network {
    uv_loop_t *loop;
    SSL_CTX *tls;
    const struct limits *limits;
    const struct connection_handler *handler;
    void *context;

    struct connection_list strangers, unflushed;
    size_t stranger_count;
    uv_prepare_t flusher;
    struct log_limit refusals;
    uint64_t refused;
    char input[64 * KIB];
};

enum connection_phase { CONNECTION_NEW, CONNECTION_OPEN, CONNECTION_LEAVING, CONNECTION_CLOSED };

struct connection {
    union {
        uv_handle_t handle;
        uv_stream_t stream;
        uv_tcp_t tcp;
        uv_pipe_t pipe;
    };
    uv_timer_t deadline;
    uv_shutdown_t shutdown;
    int open_handles;

    struct network *network;
    enum connection_phase phase;
    void *owner;
    char peer[64];  /* its address, for the log */
    uint8_t origin; /* a hash of its host */
    TAILQ_ENTRY(connection) among_strangers, among_unflushed;
    bool is_stranger, is_unflushed;
    unsigned full_reads; /* in a row */

    SSL *ssl; /* NULL for a local client, and until the first bytes */
    struct tls_buffers tls;
    struct framer framer;
    struct bytes outgoing; /* messages that are not yet encrypted */
};

void network_init(struct network *network);
/* Closes the strangers at once. Admitted connections are their owners' to end first. */
void network_close(struct network *network);

/* Takes the connection that waits at a listener. */
void connection_accept(struct network *network, uv_stream_t *listener);

/* Messages go out together, just before the loop next waits. A client that lets too many pile up is dropped.
 */
void connection_send(struct connection *connection, const ProtobufCMessage *message);
/* Whether its owner should wait for `drained` before making more to send. */
bool connection_is_congested(const struct connection *connection);

/* Tells the owner first, and then the client why, unless `reason` is NULL. */
void connection_end(struct connection *connection, enum cause cause, const struct error *reason);
