#include <poll.h>
#include <sys/eventfd.h>
#include <sys/socket.h>

#include "clients/c/client.h"
#include "lib/units.h"

/* So that a flood of events cannot keep a thread from its deadline. */
#define MOST_MESSAGES_A_PUMP 4096

static void wake_waiters(dmd_client *client)
{
    pthread_cond_broadcast(&client->changed);
    if (client->polling)
        eventfd_write(client->wake_poller, 1);
}

void client_end(dmd_client *client, const struct error *cause)
{
    if (client->ended.code)
        return;
    client->ended = *cause;
    dmd_device *device;
    LIST_FOREACH (device, &client->devices, peers)
        if (device->lease)
            device_drop_lease(device, cause);
    shutdown(client->link.socket, SHUT_RDWR); /* which parks at once, if the daemon is listening */
    wake_waiters(client);
}

static void receive(dmd_client *client)
{
    struct link *link = &client->link;
    struct error error;
    Dmdd__ServerMessage *message;
    size_t count = 0;
    while (!client->ended.code && (count < MOST_MESSAGES_A_PUMP || link->buffers.input_size > 0 ||
                                   (link->ssl && SSL_pending(link->ssl)))) {
        if (!link_receive(link, &message, &error)) {
            link_flush(link, &(struct error){0}); /* a TLS alert tells the daemon why */
            client_end(client, &error);
        }
        if (!message)
            break;
        client_deliver(client, message);
        count++;
    }
    if (count > 0)
        wake_waiters(client);
}

static void flush(dmd_client *client)
{
    struct error error;
    bool was_congested = client->link.congested;
    if (!client->ended.code && !link_flush(&client->link, &error)) {
        receive(client); /* a goodbye would give a better cause */
        client_end(client, &error);
    }
    if (client->link.congested != was_congested)
        wake_waiters(client);
}

void client_pump(dmd_client *client)
{
    receive(client);
    flush(client);
}

bool client_send(dmd_client *client, const Dmdd__Request *request)
{
    if (client->ended.code)
        return refuse_with(&client->ended);
    size_t size = dmdd__request__get_packed_size(request);
    if (size > client->limits->max_message_bytes)
        return refuse(
            ERROR_LIMIT,
            "the request takes %s, above the daemon's limit of %s; send less at once, or raise the limit",
            format_size(size).text, format_size(client->limits->max_message_bytes).text);
    struct error error;
    if (!link_queue(&client->link, request, size, &error))
        client_end(client, &error);
    flush(client);
    return !client->ended.code || refuse_with(&client->ended);
}

void wait_on(pthread_cond_t *condition, pthread_mutex_t *lock, int64_t deadline)
{
    struct timespec until = to_timespec(deadline);
    pthread_cond_clockwait(condition, lock, CLOCK_MONOTONIC, &until);
}

static void poll_socket(dmd_client *client, int64_t duration)
{
    struct pollfd watched[] = {
        {.fd = client->link.socket, .events = POLLIN | (client->link.congested ? POLLOUT : 0)},
        {.fd = client->wake_poller, .events = POLLIN},
    };
    struct timespec limit = to_timespec(duration);
    client->polling = true;
    pthread_mutex_unlock(&client->lock);
    ppoll(watched, COUNT_OF(watched), &limit, NULL);
    if (watched[1].revents)
        eventfd_read(client->wake_poller, &(eventfd_t){0});
    pthread_mutex_lock(&client->lock);
    client->polling = false;
    client_pump(client);
    pthread_cond_broadcast(&client->changed); /* another waiter may have to take over the polling */
}

bool client_wait(dmd_client *client, bool (*ready)(const void *subject), const void *subject,
                 int64_t deadline)
{
    while (!ready(subject) && !client->ended.code) {
        int64_t left = deadline - monotonic_now();
        if (left <= 0) {
            client_pump(client); /* it may be this process that stood still */
            break;
        }
        if (client->polling)
            wait_on(&client->changed, &client->lock, deadline);
        else
            poll_socket(client, left);
    }
    if (ready(subject))
        return true;
    if (client->ended.code)
        return refuse_with(&client->ended);
    return refuse(ERROR_TIMEOUT,
                  "the daemon did not answer in time (the time-out is %s); check that it and its device are "
                  "running, and see its log",
                  format_duration(client->options.timeout_ns).text);
}

static bool is_drained(const void *link)
{
    return link_backlog(link) == 0;
}

bool client_drain(dmd_client *client)
{
    for (;;) {
        uint64_t sent = client->link.total_sent;
        if (is_drained(&client->link) || client_wait(client, is_drained, &client->link,
                                                     later_by(monotonic_now(), client->options.timeout_ns)))
            return true;
        if (client->ended.code || client->link.total_sent == sent)
            return false;
    }
}
