#include "daemon/roster.h"

#include <string.h>

static void station_changed(struct station *station);

static uint64_t free_bit(const struct server *server)
{
    uint64_t taken = 0;
    for (size_t i = 0; i < server->station_count; i++)
        taken |= server->stations[i]->setup.bit;
    return ~taken & (taken + 1);
}

static struct station *start(struct server *server, struct device_config *device, uint64_t bit)
{
    struct station_setup setup = {
        &server->loop, server->state_folder, server->trace, &server->sessions, &server->host_is_suspending,
        bit,           station_changed,      server};
    struct error error;
    struct station *station = station_start(&setup, device, &error);
    if (!station)
        log_line(LOG_ERR, ABOUT(.device = device->settings.name), "it cannot be served: %s", error.text);
    return station;
}

static void replace(struct server *server, struct station *old)
{
    size_t place = 0;
    while (server->stations[place] != old)
        place++;
    struct station *successor =
        old->successor.backend ? start(server, &old->successor, old->setup.bit) : NULL;
    if (successor) { /* so that a request which is late cannot name a lease or a run of the new one */
        successor->last_lease = old->last_lease;
        successor->last_run = old->last_run;
        server->stations[place] = successor;
    } else {
        memmove(&server->stations[place], &server->stations[place + 1],
                (--server->station_count - place) * sizeof old);
    }
    station_unref(old);
}

static void station_changed(struct station *station)
{
    struct server *server = station->setup.context;
    if (station->retired)
        replace(server, station);
    else if (station->outdated && !station->tenancy.lease)
        station_quit(station);
    server->changed(server);
}

/* Among those that no station has taken yet. */
static struct device_config *find_section(struct config *config, const char *name)
{
    for (size_t i = 0; i < config->device_count; i++)
        if (config->devices[i].backend && strcmp(config->devices[i].settings.name, name) == 0)
            return &config->devices[i];
    return NULL;
}

/* `wanted` is NULL if the device is to go. */
static void update(struct station *station, struct device_config *wanted)
{
    device_config_release(&station->successor);
    station->outdated = !wanted || wanted->signature != station->signature || station->quitting;
    if (wanted)
        station_set_policy(station, &wanted->settings.policy);
    if (wanted && wanted->backend->capabilities.model == station->model)
        station_set_care(station, &wanted->care);
    if (wanted && station->outdated) {
        station->successor = *wanted;
        wanted->backend = NULL;
    } else if (wanted) {
        device_config_release(wanted);
    }
    if (station->outdated && station->tenancy.lease)
        log_line(LOG_NOTICE, ABOUT(.device = station->settings.name),
                 "the change waits until %s has finished with it", station->tenancy.owner);
    else if (station->outdated)
        station_quit(station);
}

void roster_follow(struct server *server, struct config *config)
{
    for (size_t i = 0; i < server->station_count; i++)
        update(server->stations[i], find_section(config, server->stations[i]->settings.name));
    for (size_t i = 0; i < config->device_count; i++) {
        struct device_config *device = &config->devices[i];
        if (device->backend && server->station_count == MAX_DEVICES)
            log_line(LOG_ERR, ABOUT(.device = device->settings.name),
                     "there is no room for it until the removed devices have closed; reload again");
        else if (device->backend &&
                 (server->stations[server->station_count] = start(server, device, free_bit(server))))
            server->station_count++;
    }
}

void roster_dismiss(struct server *server)
{
    for (size_t i = 0; i < server->station_count; i++)
        station_end_lease(server->stations[i], CAUSE_SHUTDOWN, NULL);
    for (size_t i = 0; i < server->station_count; i++)
        update(server->stations[i], NULL);
}
