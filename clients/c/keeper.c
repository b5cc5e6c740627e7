/* Pings, to renew leases and to learn whether the daemon lives. It also empties the socket, so that events
 * do not pile up in the daemon while the program is busy elsewhere. With nothing to keep, it sleeps. */
#include <signal.h>
#include <string.h>

#include "clients/c/client.h"
#include "lib/units.h"

#define LONGEST_INTERVAL SECOND
#define SHORTEST_INTERVAL (5 * MILLISECOND)
#define LEAST_PATIENCE (2 * SECOND)

struct rhythm {
    int64_t interval; /* 0 if there is nothing to keep */
    int64_t patience; /* silence for this long means that the daemon is gone */
};

static struct rhythm choose_rhythm(const dmd_client *client)
{
    int64_t shortest = NEVER, longest = 0;
    const dmd_device *device;
    LIST_FOREACH (device, &client->devices, peers) {
        shortest = device->lease_ns ? MIN(shortest, device->lease_ns) : shortest;
        longest = device->lease ? MAX(longest, device->lease_ns) : longest;
    }
    if (shortest == NEVER && !client->watching)
        return (struct rhythm){0};
    return (struct rhythm){
        .interval = MAX(MIN(shortest / 4, LONGEST_INTERVAL), SHORTEST_INTERVAL),
        /* Giving up parks the mirrors, so a gap that the lease would survive is no reason to. */
        .patience = longest ? MAX(longest, LEAST_PATIENCE) : client->options.timeout_ns,
    };
}

/* `asked_at` is when the first ping went that nothing has followed, or 0. */
static void beat(dmd_client *client, int64_t patience, int64_t *asked_at)
{
    int64_t now = monotonic_now();
    client_pump(client);
    bool answered = client->link.alive_at >= *asked_at;
    if (!answered && now - *asked_at >= patience) {
        struct error cause;
        error_set(&cause, ERROR_CONNECTION,
                  "the daemon has not answered for %s, so the connection and its leases have ended; check "
                  "the daemon and the network",
                  format_rough_duration(now - *asked_at).text);
        client_end(client, &cause);
        return;
    }
    if (answered)
        *asked_at = monotonic_now();
    REQUEST(ping, PING, Ping);
    request.id = ++client->last_id;
    client_send(client, &request);
}

static void *keep(void *argument)
{
    dmd_client *client = argument;
    int64_t beat_at = 0, asked_at = 0;
    pthread_mutex_lock(&client->lock);
    while (!client->closing && !client->ended.code) {
        struct rhythm rhythm = choose_rhythm(client);
        if (!rhythm.interval) {
            pthread_cond_wait(&client->wake_keeper, &client->lock);
            beat_at = monotonic_now();
            asked_at = 0;
        } else if (monotonic_now() < beat_at + rhythm.interval) {
            wait_on(&client->wake_keeper, &client->lock, beat_at + rhythm.interval);
        } else {
            beat_at = monotonic_now();
            beat(client, rhythm.patience, &asked_at);
        }
    }
    pthread_mutex_unlock(&client->lock);
    return NULL;
}

bool keeper_start(dmd_client *client)
{
    sigset_t all, before; /* signals belong to the program's own threads */
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int flaw = pthread_create(&client->keeper, NULL, keep, client);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (flaw)
        return refuse(ERROR_NO_MEMORY, "cannot start a thread (%s); raise the limit on processes",
                      strerror(flaw));
    pthread_setname_np(client->keeper, "dmd-keeper");
    client->has_keeper = true;
    return true;
}

void keeper_stop(dmd_client *client)
{
    if (!client->has_keeper)
        return;
    pthread_mutex_lock(&client->lock);
    client->closing = true;
    pthread_cond_signal(&client->wake_keeper);
    pthread_mutex_unlock(&client->lock);
    pthread_join(client->keeper, NULL);
}
