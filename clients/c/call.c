#include "clients/c/client.h"
#include "clients/c/results.h"

bool call_begin(dmd_client *client, struct call *call, dmd_device *device, Dmdd__Request *request)
{
    *call = (struct call){.device = device, .kind = request->kind_case};
    pthread_mutex_lock(&client->lock);
    /* Only bulk waits for the socket, so that a park never has to compete with it for a turn. */
    bool bulk = call->kind == DMDD__REQUEST__KIND_PUT_PATTERN;
    bool sent = (!bulk || client_drain(client)) && (!call_needs_lease(call) || device_check_lease(device));
    if (sent) {
        call->id = request->id = ++client->last_id;
        if (device)
            request->device = device->asked_name;
        if (device && call_needs_lease(call))
            request->lease = device->lease;
        sent = client_send(client, request);
        call->sent_by = client->link.total_sent + link_backlog(&client->link);
    }
    if (sent)
        TAILQ_INSERT_TAIL(&client->calls, call, peers);
    pthread_mutex_unlock(&client->lock);
    return sent;
}

/* A request that we have given up on must not move the mirrors later, when no one expects it. */
static void withdraw(dmd_client *client, const struct call *call)
{
    if (!call_needs_lease(call) || !call->device->lease || call->kind == DMDD__REQUEST__KIND_RELEASE)
        return;
    REQUEST(cancel, CANCEL, Cancel);
    request.device = call->device->asked_name;
    request.lease = call->device->lease;
    client_send(client, &request);
}

void call_abandon(dmd_client *client, struct call *call)
{
    struct error cause = *thread_error();
    pthread_mutex_lock(&client->lock);
    TAILQ_REMOVE(&client->calls, call, peers);
    if (!call->reply)
        withdraw(client, call);
    pthread_mutex_unlock(&client->lock);
    dmd_free(call->reply);
    refuse_with(&cause);
}

bool client_report(const dmd_client *client, const struct dmd_progress *progress)
{
    const struct dmd_options *options = &client->options;
    return !options->on_progress || options->on_progress(progress, options->context) ||
           refuse(ERROR_CANCELLED, "the progress callback cancelled it");
}

static bool has_news(const void *subject)
{
    const struct call *call = subject;
    return call->reply || call->progressed;
}

/* A slow link that is still taking the request is not a daemon that fails to answer. */
static bool await_news(dmd_client *client, const struct call *call, int64_t patience)
{
    for (;;) {
        uint64_t sent = client->link.total_sent;
        if (client_wait(client, has_news, call, later_by(monotonic_now(), patience)))
            return true;
        if (client->ended.code || sent >= call->sent_by || sent == client->link.total_sent)
            return false;
    }
}

/* Each report of progress begins the time-out afresh. */
static bool await_reply(dmd_client *client, struct call *call, int64_t extra_ns)
{
    while (await_news(client, call, later_by(client->options.timeout_ns, extra_ns))) {
        if (call->reply)
            return true;
        struct dmd_progress progress = call->progress;
        call->progressed = false;
        pthread_mutex_unlock(&client->lock);
        bool go_on = client_report(client, &progress);
        pthread_mutex_lock(&client->lock);
        if (!go_on && !call->reply)
            return false;
    }
    return false;
}

static bool check_reply(const struct call *call, Dmdd__Reply__ResultCase expected)
{
    const Dmdd__Reply *reply = call->reply;
    if (reply->result_case == DMDD__REPLY__RESULT_ERROR) {
        struct error error = read_error(reply->error);
        return (!call_needs_lease(call) || device_check_lease(call->device)) && refuse_with(&error);
    }
    return !expected || reply->result_case == expected ||
           refuse(ERROR_PROTOCOL, "the daemon's reply does not fit the request; install matching releases");
}

Dmdd__Reply *call_finish(dmd_client *client, struct call *call, Dmdd__Reply__ResultCase expected,
                         int64_t extra_ns)
{
    pthread_mutex_lock(&client->lock);
    bool good = await_reply(client, call, extra_ns) && check_reply(call, expected);
    if (good)
        TAILQ_REMOVE(&client->calls, call, peers);
    pthread_mutex_unlock(&client->lock);
    if (good)
        return call->reply;
    call_abandon(client, call);
    return NULL;
}

Dmdd__Reply *client_ask(dmd_client *client, Dmdd__Request *request, Dmdd__Reply__ResultCase expected)
{
    struct call call;
    return call_begin(client, &call, NULL, request) ? call_finish(client, &call, expected, 0) : NULL;
}

Dmdd__Reply *device_ask(dmd_device *device, Dmdd__Request *request, Dmdd__Reply__ResultCase expected,
                        int64_t extra_ns)
{
    struct call call;
    dmd_client *client = device->client;
    return call_begin(client, &call, device, request) ? call_finish(client, &call, expected, extra_ns) : NULL;
}

bool acknowledged(Dmdd__Reply *reply)
{
    bool answered = reply != NULL;
    dmd_free(reply);
    return answered;
}
