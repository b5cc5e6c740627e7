#include <openssl/err.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/net/internal.h"

#define TLS_HANDSHAKE_RECORD 0x16
/* Clears away watchers whose host has gone. Holders have their lease, which is far quicker. */
#define KEEPALIVE_SECONDS 60
/* Left to itself, libuv reads 32 buffers from a streaming client while the others wait. */
#define READS_A_TURN 4

static void admit(struct connection *connection, struct credentials credentials)
{
    struct error reason;
    stranger_remove(connection);
    connection->phase = CONNECTION_OPEN;
    if (connection->network->handler->admit(connection, credentials, &reason))
        return;
    connection->phase = CONNECTION_NEW;
    connection_end(connection, CAUSE_PROTOCOL_ERROR, &reason);
}

static void take_bytes(struct connection *connection, size_t count)
{
    struct error reason;
    size_t size;
    if (!framer_commit(&connection->framer, count, &reason)) {
        connection_end(connection, CAUSE_PROTOCOL_ERROR, &reason);
        return;
    }
    uint8_t *message = framer_take(&connection->framer, &size);
    if (message)
        connection->network->handler->message(connection, message, size);
}

static void read_plain(struct connection *connection, const uint8_t *data, size_t size)
{
    while (size > 0 && connection->phase == CONNECTION_OPEN) {
        size_t room;
        uint8_t *place = framer_space(&connection->framer, &room);
        size_t count = MIN(room, size);
        memcpy(place, data, count);
        data += count;
        size -= count;
        take_bytes(connection, count);
    }
}

static const char *explain_failed_handshake(const SSL *ssl)
{
    long verdict = SSL_get_verify_result(ssl);
    int reason = ERR_GET_REASON(ERR_peek_error());
    if (verdict == X509_V_ERR_INVALID_PURPOSE)
        return "its certificate is not a client's; use a key from 'dmdctl key add'";
    if (verdict != X509_V_OK || reason == SSL_R_TLSV1_ALERT_UNKNOWN_CA)
        return "its key is another daemon's; make it one here with 'dmdctl key add'";
    if (reason == SSL_R_PEER_DID_NOT_RETURN_A_CERTIFICATE)
        return "it has no certificate; make it a key with 'dmdctl key add'";
    if (reason == SSL_R_UNSUPPORTED_PROTOCOL)
        return "it does not speak TLS 1.3; update its TLS library";
    const char *text = ERR_reason_error_string(ERR_peek_error());
    return text ? text : "its TLS handshake failed";
}

static void shake_hands(struct connection *connection)
{
    int result = SSL_accept(connection->ssl);
    if (result == 1) {
        admit(connection, (struct credentials){.certificate = SSL_get0_peer_certificate(connection->ssl)});
    } else if (SSL_get_error(connection->ssl, result) != SSL_ERROR_WANT_READ) {
        connection_log_refusal(connection, explain_failed_handshake(connection->ssl));
        connection_end(connection, CAUSE_PROTOCOL_ERROR, NULL); /* the alert tells the client */
    }
}

static void decrypt(struct connection *connection)
{
    while (connection->phase == CONNECTION_OPEN) {
        size_t room, count;
        uint8_t *place = framer_space(&connection->framer, &room);
        if (SSL_read_ex(connection->ssl, place, room, &count)) {
            take_bytes(connection, count);
            continue;
        }
        int problem = SSL_get_error(connection->ssl, 0);
        if (problem != SSL_ERROR_WANT_READ)
            connection_end(connection,
                           problem == SSL_ERROR_ZERO_RETURN ? CAUSE_DISCONNECTED : CAUSE_PROTOCOL_ERROR,
                           NULL);
        return;
    }
}

static bool begin_tls(struct connection *connection, uint8_t first_byte)
{
    static const struct error plain_text = {ERROR_PROTOCOL,
                                            "this port takes only TLS 1.3 with a client certificate, not "
                                            "plain text; connect with a key from 'dmdctl key add'"};
    if (first_byte == TLS_HANDSHAKE_RECORD)
        connection->ssl = tls_new(connection->network->tls, &connection->tls);
    if (!connection->ssl)
        connection_end(connection, CAUSE_PROTOCOL_ERROR,
                       first_byte == TLS_HANDSHAKE_RECORD ? NULL : &plain_text);
    return connection->ssl != NULL;
}

static void read_tls(struct connection *connection, const uint8_t *data, size_t size)
{
    if (!connection->ssl && !begin_tls(connection, data[0]))
        return;
    connection->tls.input = data;
    connection->tls.input_size = size;
    ERR_clear_error(); /* the queue is the thread's, so another client's failure may be in it */
    if (connection->phase == CONNECTION_NEW)
        shake_hands(connection);
    decrypt(connection);
    connection->tls.input_size = 0;
    if (connection->tls.output.size)
        connection_flush(connection);
}

/* An empty buffer ends this client's turn. libuv answers it with UV_ENOBUFS, and reads on in the next. */
static void lend_buffer(uv_handle_t *handle, size_t wanted, uv_buf_t *buffer)
{
    struct connection *connection = handle->data;
    (void)wanted;
    size_t size = connection->full_reads < READS_A_TURN ? sizeof connection->network->input : 0;
    *buffer = (uv_buf_t){connection->network->input, size};
}

static void bytes_arrived(uv_stream_t *stream, ssize_t count, const uv_buf_t *buffer)
{
    struct connection *connection = stream->data;
    bool turn_is_over = count == UV_ENOBUFS && buffer->len == 0;
    connection->full_reads = count == (ssize_t)buffer->len ? connection->full_reads + 1 : 0;
    if (count < 0 && !turn_is_over) {
        connection_end(connection, CAUSE_DISCONNECTED, NULL);
        connection_close(connection);
    }
    if (count <= 0 || connection->phase >= CONNECTION_LEAVING)
        return;
    if (connection->phase == CONNECTION_OPEN)
        connection->network->handler->heard(connection);
    if (stream->type == UV_TCP)
        read_tls(connection, (const uint8_t *)buffer->base, (size_t)count);
    else
        read_plain(connection, (const uint8_t *)buffer->base, (size_t)count);
}

static void meet_remote(struct connection *connection)
{
    struct sockaddr_storage address = {0};
    int length = sizeof address;
    char host[INET6_ADDRSTRLEN] = "?", port[8] = "?";
    uv_tcp_getpeername(&connection->tcp, (struct sockaddr *)&address, &length);
    getnameinfo((struct sockaddr *)&address, (socklen_t)length, host, sizeof host, port, sizeof port,
                NI_NUMERICHOST | NI_NUMERICSERV);
    snprintf(connection->peer, sizeof connection->peer, strchr(host, ':') ? "[%s]:%s" : "%s:%s", host, port);
    for (const char *letter = host; *letter; letter++)
        connection->origin = (uint8_t)(connection->origin * 31 + *letter);
    uv_tcp_nodelay(&connection->tcp, 1);
    uv_tcp_keepalive(&connection->tcp, 1, KEEPALIVE_SECONDS);
    stranger_add(connection, connection->network->limits->handshake_timeout);
}

static void meet_local(struct connection *connection)
{
    struct ucred peer;
    socklen_t length = sizeof peer;
    uv_os_fd_t fd;
    if (uv_fileno(&connection->handle, &fd) < 0 ||
        getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &length) < 0) {
        connection_close(connection);
        return;
    }
    snprintf(connection->peer, sizeof connection->peer, "local process %d", (int)peer.pid);
    admit(connection, (struct credentials){.user = peer.uid});
}

void connection_accept(struct network *network, uv_stream_t *listener)
{
    struct connection *connection = calloc(1, sizeof *connection);
    if (!connection)
        return;
    if (listener->type == UV_TCP)
        uv_tcp_init(network->loop, &connection->tcp);
    else
        uv_pipe_init(network->loop, &connection->pipe, 0);
    uv_timer_init(network->loop, &connection->deadline);
    connection->handle.data = connection->deadline.data = connection;
    connection->open_handles = 2;
    connection->network = network;
    connection->framer.max_size = network->limits->max_message;
    if (uv_accept(listener, &connection->stream) < 0 ||
        uv_read_start(&connection->stream, lend_buffer, bytes_arrived) < 0)
        connection_close(connection);
    else if (listener->type == UV_TCP)
        meet_remote(connection);
    else
        meet_local(connection);
}
