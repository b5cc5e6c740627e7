/* Everything that a running daemon has. */
#pragma once

#include "daemon/net/listeners.h"
#include "daemon/station/station.h"

struct server {
    uv_loop_t loop;
    struct limits limits;
    const char *state_folder;
    FILE *trace;

    struct authority authority;
    struct keys keys;
    sqlite3 *database;
    TAILQ_HEAD(, request) database_queue; /* the first is being served */
    struct store store;

    struct network network;
    struct listeners listeners;
    struct session_list sessions;
    size_t client_count;
    uint64_t last_serial;

    struct station *stations[MAX_DEVICES];
    size_t station_count;
    bool host_is_suspending;
    /* Called when a device has changed its state, or has gone. */
    void (*changed)(struct server *server);
};
