#include "daemon/requests/request.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/device/stream.h"
#include "daemon/station/describe.h"

/* A small request takes more memory than it has bytes. */
#define MAX_WAITING_REQUESTS 8192
/* Of one session's commands, each weighing one and one more for every so many steps. */
#define MAX_UNDERWAY 256
#define STEPS_A_WEIGHT 4096

struct request *request_new(struct session *session, uint8_t *bytes, size_t size)
{
    struct request *request = calloc(1, sizeof *request);
    if (!request) {
        free(bytes);
        return NULL;
    }
    request->session = session_ref(session);
    request->server = session->server;
    request->serial = ++session->server->last_serial;
    request->bytes = bytes;
    request->size = size;
    return request;
}

static void release_command(struct command *command)
{
    sequence_unref(command->sequence);
    stream_unref(command->stream);
    pattern_unref(command->simulation.mirrors);
    pattern_unref(command->simulation.memory);
    pattern_unref(command->simulation.integral);
    free(command->simulation.trace);
}

static void request_free(struct request *request)
{
    size_t count;
    struct pattern **patterns = request_patterns(request, &count);
    for (size_t i = 0; i < count; i++)
        pattern_unref(patterns[i]);
    bytes_release(&request->patterns);
    bytes_release(&request->results[0]);
    bytes_release(&request->results[1]);
    view_set(&request->view, NULL);
    if (request->text) /* it may be a private key */
        explicit_bzero(request->text, strlen(request->text));
    free(request->text);
    store_unreserve(&request->server->store, request->reserved_count, request->reserved_bytes);
    release_command(&request->order.command);
    if (request->message)
        dmdd__request__free_unpacked(request->message, NULL);
    free(request->bytes);
    station_unref(request->station);
    session_unref(request->session);
    free(request);
}

bool request_reply(struct request *request, Dmdd__Reply *reply)
{
    Dmdd__ServerMessage message = DMDD__SERVER_MESSAGE__INIT;
    message.kind_case = DMDD__SERVER_MESSAGE__KIND_REPLY;
    message.reply = reply;
    reply->id = request->message ? request->message->id : 0;
    if (reply->id || reply->result_case == DMDD__REPLY__RESULT_ERROR)
        session_send(request->session, &message);
    request_free(request);
    return true;
}

bool request_succeed(struct request *request)
{
    Dmdd__Reply reply = DMDD__REPLY__INIT;
    return request_reply(request, &reply);
}

void request_refuse(struct request *request, const struct error *error)
{
    Dmdd__Error message;
    /* Without its id the client could not tell which request this was. */
    if (!request->message && request->session->connection)
        connection_end(request->session->connection, CAUSE_PROTOCOL_ERROR, error);
    if (request->refused)
        request->refused(request);
    REPLY_WITH(request, ERROR, error, describe_error(&message, error));
}

void request_run(struct request *request, request_step *step)
{
    struct error error;
    if (!step(request, &error))
        request_refuse(request, &error);
}

static struct request *take_waiting(struct session *session)
{
    struct request *request = TAILQ_FIRST(&session->waiting);
    if (request) {
        TAILQ_REMOVE(&session->waiting, request, link);
        session->waiting_bytes -= request->size;
        session->waiting_count--;
    }
    return request;
}

static bool can_go_on(const struct session *session)
{
    return session->connection && !session->busy && session->underway < MAX_UNDERWAY &&
           !connection_is_congested(session->connection);
}

void session_resume(struct session *session)
{
    session_ref(session);
    for (struct request *request; can_go_on(session) && (request = take_waiting(session));)
        request_run(request, request->next);
    session_unref(session);
}

void session_discard_waiting(struct session *session)
{
    for (struct request *request; (request = take_waiting(session));)
        request_free(request);
}

void request_enqueue(struct request *request, request_step *first)
{
    struct session *session = request->session;
    struct error error;
    if (session->waiting_count > 0 && (session->waiting_bytes + request->size > MAX_WAITING_BYTES ||
                                       session->waiting_count >= MAX_WAITING_REQUESTS)) {
        error_set(&error, ERROR_LIMIT,
                  "over %s or %d requests are waiting their turn; read some replies before sending more",
                  format_size(MAX_WAITING_BYTES).text, MAX_WAITING_REQUESTS);
        request_refuse(request, &error);
        return;
    }
    request->next = first;
    TAILQ_INSERT_TAIL(&session->waiting, request, link);
    session->waiting_bytes += request->size;
    session->waiting_count++;
    session_resume(session);
}

static void do_job(uv_work_t *job)
{
    struct request *request = CONTAINER_OF(job, struct request, job);
    request->worked = request->work(request, &request->error);
}

static void go_on_after_job(struct request *request, bool wanted)
{
    struct session *session = session_ref(request->session);
    session->busy = false;
    if (!wanted)
        request_free(request);
    else if (request->worked)
        request_run(request, request->next);
    else
        request_refuse(request, &request->error);
    session_resume(session);
    session_unref(session);
}

static void job_done(uv_work_t *job, int status)
{
    struct request *request = CONTAINER_OF(job, struct request, job);
    (void)status;
    go_on_after_job(request, request->session->connection != NULL);
}

static void set_job(struct request *request, request_step *work, request_step *next)
{
    request->work = work;
    request->next = next;
    request->session->busy = true;
}

bool request_offload(struct request *request, request_step *work, request_step *next)
{
    set_job(request, work, next);
    uv_queue_work(&request->server->loop, &request->job, do_job, job_done);
    return true;
}

bool request_offload_if(bool heavy, struct request *request, request_step *work, request_step *next)
{
    if (heavy)
        return request_offload(request, work, next);
    if (work(request, &request->error))
        request_run(request, next);
    else
        request_refuse(request, &request->error);
    return true;
}

/* One at a time, so that a slow disk ties up one thread of the pool and not all. */
static void database_job_done(uv_work_t *job, int status)
{
    struct request *request = CONTAINER_OF(job, struct request, job);
    struct server *server = request->server;
    (void)status;
    TAILQ_REMOVE(&server->database_queue, request, link);
    if (!TAILQ_EMPTY(&server->database_queue))
        uv_queue_work(&server->loop, &TAILQ_FIRST(&server->database_queue)->job, do_job, database_job_done);
    go_on_after_job(request, true);
}

bool request_use_database(struct request *request, request_step *work, request_step *next)
{
    struct server *server = request->server;
    set_job(request, work, next);
    if (TAILQ_EMPTY(&server->database_queue))
        uv_queue_work(&server->loop, &request->job, do_job, database_job_done);
    TAILQ_INSERT_TAIL(&server->database_queue, request, link);
    return true;
}

static void command_done(struct order *order)
{
    struct request *request = CONTAINER_OF(order, struct request, order);
    struct session *session = session_ref(request->session);
    struct error *error = &order->command.notice.error;
    session->underway -= request->weight;
    if (error->code == ERROR_NO_LEASE) /* the loop knows why it ended */
        station_check_holder(request->station, session, order->command.notice.lease, error);
    if (error->code)
        request_refuse(request, error);
    else
        request_run(request, request->next);
    session_resume(session);
    session_unref(session);
}

bool request_command(struct request *request, enum command_kind kind, request_step *next)
{
    struct command *command = &request->order.command;
    command->kind = kind;
    command->serial = request->serial;
    request->order.done = command_done;
    request->next = next;
    request->weight = 1 + (command->sequence ? command->sequence->step_count / STEPS_A_WEIGHT : 0);
    request->session->underway += request->weight;
    station_post(request->station, &request->order);
    return true;
}

void *request_new_messages(struct request *request, const ProtobufCMessageDescriptor *type, size_t count,
                           void *pointers)
{
    uint8_t *messages = bytes_extend(&request->results[0], count * (type->sizeof_message + sizeof(void *)));
    if (!messages)
        return NULL;
    void **list = (void **)(void *)(messages + count * type->sizeof_message);
    for (size_t i = 0; i < count; i++) {
        list[i] = messages + i * type->sizeof_message;
        protobuf_c_message_init(type, list[i]);
    }
    memcpy(pointers, &list, sizeof list);
    return messages;
}

bool request_keep_pattern(struct request *request, struct pattern *pattern, struct error *error)
{
    if (!bytes_append(&request->patterns, &pattern, sizeof pattern))
        return fail_no_memory(error);
    pattern_ref(pattern);
    return true;
}

struct pattern **request_patterns(const struct request *request, size_t *count)
{
    *count = request->patterns.size / sizeof(struct pattern *);
    return (struct pattern **)(void *)request->patterns.data;
}
