/* A client that has been admitted. It outlives its connection while any of its requests is in hand. */
#pragma once

#include "daemon/net/connection.h"
#include "daemon/state/keys.h"
#include "daemon/state/store.h"
#include "proto/dmdd.pb-c.h"

#define LOSS_SIZE 400

struct request;

/* A pattern that is arriving in pieces. Its room in the store is reserved. */
struct upload {
    struct pattern *pattern;
    size_t rows_done;
};

struct session {
    LIST_ENTRY(session) link;
    unsigned references;
    struct server *server;
    struct store *store;
    struct connection *connection; /* NULL once it has ended */
    char name[NAME_SIZE];
    char peer[64];
    enum role role;
    bool local;

    TAILQ_HEAD(, request) waiting;
    size_t waiting_bytes, waiting_count;
    bool busy;         /* with a request that those behind it may depend on */
    unsigned underway; /* the weight of its commands that devices have not answered */

    uint64_t watching; /* a bit for each device */
    struct upload upload;
    struct batch batch;

    /* So that a request that comes too late is told why. */
    const void *lost_device;
    char loss[LOSS_SIZE];
};

LIST_HEAD(session_list, session);

/* With one reference, and in the list until its last. NULL if there is no memory. */
struct session *session_new(struct session_list *list, struct connection *connection, struct store *store);
struct session *session_ref(struct session *session);
void session_unref(struct session *session); /* takes NULL */

void session_abandon_upload(struct session *session);

/* These do nothing once the connection has ended. They may end it. */
void session_send(struct session *session, const Dmdd__ServerMessage *message);
void session_send_event(struct session *session, const Dmdd__Event *event);
