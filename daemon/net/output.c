#include <openssl/err.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/net/internal.h"
#include "proto/dmdd.pb-c.h"

#define CONGESTION MIB
#define KEPT_BUFFER (64 * KIB)
/* How long a client has to read its last messages. */
#define FAREWELL SECOND

struct write {
    uv_write_t request;
    struct bytes data;
};

static size_t backlog(const struct connection *connection)
{
    return connection->outgoing.size + uv_stream_get_write_queue_size(&connection->stream);
}

bool connection_is_congested(const struct connection *connection)
{
    return backlog(connection) > MIN(CONGESTION, connection->network->limits->max_write_queue / 2);
}

static void tell_owner(struct connection *connection, enum cause cause)
{
    bool was_open = connection->phase == CONNECTION_OPEN;
    connection->phase = MAX(connection->phase, CONNECTION_LEAVING);
    if (was_open)
        connection->network->handler->ended(connection, cause);
}

static void drop(struct connection *connection, enum cause cause)
{
    tell_owner(connection, cause);
    connection_close(connection);
}

static void tell_if_drained(struct connection *connection)
{
    if (connection->phase == CONNECTION_OPEN && !connection_is_congested(connection))
        connection->network->handler->drained(connection);
}

static void write_done(uv_write_t *request, int status)
{
    struct write *write = CONTAINER_OF(request, struct write, request);
    struct connection *connection = request->handle->data;
    bytes_release(&write->data);
    free(write);
    if (status < 0)
        drop(connection, CAUSE_DISCONNECTED);
    tell_if_drained(connection);
}

static void empty(struct bytes *bytes)
{
    bytes->size = 0;
    if (bytes->capacity > KEPT_BUFFER)
        bytes_release(bytes);
}

/* Empties `data`, handing libuv whatever the socket will not take now. */
static bool transmit(struct connection *connection, struct bytes *data)
{
    uv_buf_t rest = {(char *)data->data, data->size};
    int sent = data->size ? uv_try_write(&connection->stream, &rest, 1) : 0;
    if (sent < 0 && sent != UV_EAGAIN)
        return false;
    size_t done = sent < 0 ? 0 : (size_t)sent;
    if (done == data->size) {
        empty(data);
        return true;
    }
    struct write *write = malloc(sizeof *write);
    rest = (uv_buf_t){rest.base + done, rest.len - done};
    if (write &&
        rest.len < data->capacity / 4) { /* so that many small writes do not each keep a large buffer */
        write->data = (struct bytes){0};
        rest.base = bytes_append(&write->data, rest.base, rest.len) ? (char *)write->data.data : NULL;
        empty(data);
    } else if (write) {
        write->data = *data;
        *data = (struct bytes){0};
    }
    if (write && rest.base && uv_write(&write->request, &connection->stream, &rest, 1, write_done) == 0)
        return true;
    if (write)
        bytes_release(&write->data);
    free(write);
    return false;
}

void connection_flush(struct connection *connection)
{
    struct bytes *plain = &connection->outgoing;
    size_t taken;
    bool well = true;
    if (connection->phase == CONNECTION_CLOSED)
        return;
    if (connection->ssl && plain->size) {
        ERR_clear_error();
        well = SSL_write_ex(connection->ssl, plain->data, plain->size, &taken);
        empty(plain);
    }
    if (!transmit(connection, connection->ssl ? &connection->tls.output : plain) || !well)
        drop(connection, CAUSE_DISCONNECTED);
}

static void flush_all(uv_prepare_t *flusher)
{
    struct network *network = CONTAINER_OF(flusher, struct network, flusher);
    for (struct connection *connection; (connection = TAILQ_FIRST(&network->unflushed));) {
        TAILQ_REMOVE(&network->unflushed, connection, among_unflushed);
        connection->is_unflushed = false;
        connection_flush(connection);
        tell_if_drained(connection);
    }
}

static bool queue_message(struct connection *connection, const ProtobufCMessage *message)
{
    size_t size = protobuf_c_message_get_packed_size(message);
    uint8_t *place = bytes_extend(&connection->outgoing, LENGTH_PREFIX_SIZE + size);
    if (!place)
        return false;
    write_length_prefix(place, size);
    protobuf_c_message_pack(message, place + LENGTH_PREFIX_SIZE);
    return true;
}

void connection_send(struct connection *connection, const ProtobufCMessage *message)
{
    struct network *network = connection->network;
    struct error reason;
    if (connection->phase != CONNECTION_OPEN)
        return;
    if (backlog(connection) > network->limits->max_write_queue) {
        error_set(&reason, ERROR_LIMIT, "over %s of replies and events went unread; read them as they come",
                  format_size(network->limits->max_write_queue).text);
        connection_end(connection, CAUSE_PROTOCOL_ERROR, &reason);
    } else if (!queue_message(connection, message)) {
        drop(connection, CAUSE_DISCONNECTED);
    } else if (!connection->is_unflushed) {
        TAILQ_INSERT_TAIL(&network->unflushed, connection, among_unflushed);
        connection->is_unflushed = true;
    }
}

static void say_goodbye(struct connection *connection, const struct error *reason)
{
    Dmdd__Error error = DMDD__ERROR__INIT;
    error.code = (Dmdd__ErrorCode)reason->code;
    error.message = (char *)reason->text;
    Dmdd__ServerMessage message = DMDD__SERVER_MESSAGE__INIT;
    message.kind_case = DMDD__SERVER_MESSAGE__KIND_GOODBYE;
    message.goodbye = &error;
    queue_message(connection, &message.base);
    connection_flush(connection);
    if (connection->ssl)
        SSL_shutdown(connection->ssl);
}

static void shutdown_done(uv_shutdown_t *request, int status)
{
    if (status < 0)
        connection_close(request->handle->data);
}

/* It goes on reading for a while, since closing with bytes unread would reset the connection and could
 * take the goodbye with it. */
void connection_end(struct connection *connection, enum cause cause, const struct error *reason)
{
    if (connection->phase >= CONNECTION_LEAVING)
        return;
    bool was_admitted = connection->phase == CONNECTION_OPEN;
    tell_owner(connection, cause);
    if (reason && !was_admitted)
        connection_log_refusal(connection, reason->text);
    else if (reason && cause == CAUSE_PROTOCOL_ERROR &&
             log_limit_allows(&connection->network->refusals, "refused connections"))
        log_line(LOG_NOTICE, ABOUT_DAEMON, "dropped %s: %s", connection->peer, reason->text);
    if (reason)
        say_goodbye(connection, reason);
    else
        empty(&connection->outgoing);
    connection_flush(connection);
    if (connection->phase == CONNECTION_CLOSED)
        return;
    stranger_add(connection, FAREWELL);
    if (uv_shutdown(&connection->shutdown, &connection->stream, shutdown_done) < 0)
        connection_close(connection);
}

void network_init(struct network *network)
{
    TAILQ_INIT(&network->strangers);
    TAILQ_INIT(&network->unflushed);
    uv_prepare_init(network->loop, &network->flusher);
    uv_prepare_start(&network->flusher, flush_all);
}

void network_close(struct network *network)
{
    while (!TAILQ_EMPTY(&network->strangers))
        connection_close(TAILQ_FIRST(&network->strangers));
    uv_close((uv_handle_t *)&network->flusher, NULL);
}
