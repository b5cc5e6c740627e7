/* The sockets that clients connect to. */
#pragma once

#include <sys/un.h>

#include "daemon/net/connection.h"

#define MAX_SOCKETS (2 * MAX_LISTENERS + 1) /* a host name can mean an IPv4 and an IPv6 address */

struct listeners {
    struct network *network;
    size_t count;
    struct listener {
        union uv_any_handle any;
        char name[128];
    } all[MAX_SOCKETS];
};

bool listeners_open(struct listeners *listeners, struct network *network, const struct config *config,
                    struct error *error);
/* Logs "listening on ..." for each, which is how others know that the daemon is ready. */
void listeners_announce(const struct listeners *listeners);
void listeners_close(struct listeners *listeners);

bool local_socket_address(const struct config *config, struct sockaddr_un *address, struct error *error);
