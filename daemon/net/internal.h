/* Between the parts of a connection. input.c (accepting, the handshake, reading) uses output.c (writing
 * and ending), which uses strangers.c (deadlines and closing). */
#pragma once

#include "daemon/net/connection.h"

/* Closes it after `patience`, or sooner if strangers grow too many. */
void stranger_add(struct connection *connection, int64_t patience);
void stranger_remove(struct connection *connection);

/* With nothing more sent. Its owner, if it has one, has been told. */
void connection_close(struct connection *connection);
void connection_log_refusal(struct connection *connection, const char *reason);

/* Sends what OpenSSL has written by itself: the handshake, and alerts. */
void connection_flush(struct connection *connection);
