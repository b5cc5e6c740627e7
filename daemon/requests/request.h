/* A request, from its arrival to its reply. */
#pragma once

#include "daemon/server.h"
#include "lib/check.h"

#define MAX_WAITING_BYTES (32 * MIB)

/* Either refuses, or else sees to it that the request is answered, now or later. */
typedef bool request_step(struct request *request, struct error *error);

struct request {
    TAILQ_ENTRY(request) link; /* in its session's queue, and later perhaps in the database's */
    struct session *session;
    struct server *server;
    uint64_t serial;
    uint8_t *bytes; /* until it is unpacked */
    size_t size;
    Dmdd__Request *message;
    struct station *station; /* for requests that concern one device */

    request_step *next;
    request_step *work;
    void (*refused)(struct request *request); /* if set, undoes what the handler has begun */
    uv_work_t job;
    bool worked;
    struct error error;

    struct order order;
    unsigned weight;

    /* Whatever a handler carries from step to step. It is all released with the request. */
    struct bytes patterns; /* pointers, each with a reference */
    struct bytes results[2];
    struct verdict verdict;
    struct capabilities capabilities;
    struct view view;
    struct key key;
    char *text;
    uint64_t reserved_count, reserved_bytes; /* in the store */
};

/* Takes over `bytes`. NULL if there is no memory. */
struct request *request_new(struct session *session, uint8_t *bytes, size_t size);

/* Runs `first` when the requests before it allow. Refuses it if too many wait. */
void request_enqueue(struct request *request, request_step *first);
/* Runs a step now. */
void request_run(struct request *request, request_step *step);
void session_resume(struct session *session);
void session_discard_waiting(struct session *session);

/* Each of these ends the request. Those that give a value give true, for a handler to return. */
bool request_reply(struct request *request, Dmdd__Reply *reply);
bool request_succeed(struct request *request);
void request_refuse(struct request *request, const struct error *error);

#define REPLY_WITH(request, CASE, field, value)                                                              \
    request_reply(request, &(Dmdd__Reply){.base = PROTOBUF_C_MESSAGE_INIT(&dmdd__reply__descriptor),         \
                                          .result_case = DMDD__REPLY__RESULT_##CASE,                         \
                                          .field = (value)})

/* Runs `work` in the thread pool and then, unless that fails, `next` on the loop. The session's later
 * requests wait. `work` must touch only the request, and must not answer it. */
bool request_offload(struct request *request, request_step *work, request_step *next);
/* The same, but directly if the work is too small to be worth another thread. */
bool request_offload_if(bool heavy, struct request *request, request_step *work, request_step *next);
/* The same, for work on the database. `next` runs even if the client has gone. */
bool request_use_database(struct request *request, request_step *work, request_step *next);

/* Sends `request->order.command` to the station's device and then, unless that fails, runs `next`. Later
 * requests do not wait. */
bool request_command(struct request *request, enum command_kind kind, request_step *next);

/* For a repeated field: `count` messages in a row, and pointers to them for `*pointers`. They last as long as
 * the request, in its first result. NULL if there is no memory. */
void *request_new_messages(struct request *request, const ProtobufCMessageDescriptor *type, size_t count,
                           void *pointers);

/* Takes a reference of its own. */
bool request_keep_pattern(struct request *request, struct pattern *pattern, struct error *error);
struct pattern **request_patterns(const struct request *request, size_t *count);
