/* The sockets that clients connect to. */
#pragma once

#include <sys/un.h>

#include "daemon/net/connection.h"

struct listener;

struct listeners {
    struct network *network;
    STAILQ_HEAD(, listener) all;
    struct addresses addresses;
    bool inherited_tcp; /* from systemd, in place of `addresses` */
};

/* Sockets that systemd has passed take the place of the configured ones of their kind. */
bool listeners_open(struct listeners *listeners, struct network *network, const struct config *config,
                    struct error *error);
/* Logs "listening on ..." for each that is new, which is how others know that the daemon is ready. */
void listeners_announce(struct listeners *listeners);
/* Changes the TCP addresses, or else keeps the old ones. Connections stay. */
bool listeners_move(struct listeners *listeners, const struct addresses *addresses, struct error *error);
void listeners_close(struct listeners *listeners);

bool local_socket_address(const struct config *config, struct sockaddr_un *address, struct error *error);
