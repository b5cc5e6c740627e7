#include "daemon/station/station.h"

#include <stdlib.h>
#include <string.h>

#include "lib/clock.h"

/* A device whose thread gives no sign of life for this long is at fault. */
#define STUCK (2 * SECOND)
#define WATCH_INTERVAL (250 * MILLISECOND)

static void log_record(struct station *station, const struct record *record)
{
    enum state state = record->change.state;
    enum cause cause = record->change.cause;
    int priority = state == STATE_OFFLINE || state == STATE_FAULT ? LOG_ERR
                   : cause_is_drop(cause)                         ? LOG_WARNING
                                                                  : LOG_INFO;
    if (cause != CAUSE_NONE)
        log_line(priority,
                 ABOUT(station->settings.name, record->change.owner, state_name(state), cause_name(cause)),
                 "%s: %s", state_name(state), record->detail);
}

static void tell_of(struct station *station, const struct record *record, uint64_t lease)
{
    struct record *now = &station->now;
    enum cause last_cause = now->change.cause;
    now->at = record->at;
    now->change = record->change;
    if (record->change.cause == CAUSE_NONE) {
        now->change.cause = last_cause;
    } else {
        memcpy(now->detail, record->detail, sizeof now->detail);
        now->change.owner[0] = '\0';
    }
    log_record(station, record);
    station_publish_record(station, record, lease);
    station_plan_idle_conditioning(station, &record->change);
    station->setup.changed(station);
}

static void explain(struct station *station, const struct notice *notice, struct record *record)
{
    struct state_change *change = &record->change;
    if (notice->lease && notice->lease == station->ending.lease && change->cause != CAUSE_NONE) {
        change->cause = station->ending.cause;
        memcpy(record->detail, station->ending.detail, sizeof station->ending.detail);
    } else if (change->cause == CAUSE_REQUESTED && !notice->lease) {
        snprintf(record->detail, sizeof record->detail, "a client asked for it");
    } else {
        describe_cause(record->detail, sizeof record->detail, change->cause, change->owner, NULL, 0);
    }
    if (notice->error.code) /* that the mirrors cannot be parked matters more than why they were to be */
        memcpy(record->detail, notice->error.text, sizeof record->detail);
}

static void take_state(struct station *station, const struct notice *notice)
{
    struct record *record = &station->reported;
    *record = (struct record){.at = notice->at, .change = notice->change};
    explain(station, notice, record);
    station->stuck = false;
    tell_of(station, record, notice->lease);
    if (notice->lease && notice->lease == station->ending.lease && notice->change.cause != CAUSE_NONE) {
        session_unref(station->ending.holder);
        station->ending = (struct ending){0};
    }
}

/* So that a holder hears that its lease has ended before it hears of what followed from that. A fault waits
 * for the change of state, which says what the fault was. */
static void catch_up_on_lease(struct station *station, const struct notice *notice)
{
    uint64_t lease = station->tenancy.lease;
    enum cause cause =
        lease && notice->lease == lease ? lease_cause(device_lease(station->device), lease) : CAUSE_NONE;
    if (cause == CAUSE_DEVICE_FAULT && notice->kind == NOTICE_STATE && notice->change.cause != CAUSE_NONE)
        station_end_lease(station, cause, notice->error.code ? notice->error.text : NULL);
    else if (cause != CAUSE_NONE && cause != CAUSE_DEVICE_FAULT)
        station_end_lease(station, cause, NULL);
}

static void take_notice(struct station *station, struct notice *notice)
{
    catch_up_on_lease(station, notice);
    if (notice->kind == NOTICE_DONE) {
        struct order *order = CONTAINER_OF(notice, struct order, command.notice);
        station->orders_out--;
        order->done(order);
        return;
    }
    if (notice->kind == NOTICE_RUN_ENDED && notice->run.id == station->stream_run)
        station_drop_stream(station);
    if (notice->kind == NOTICE_RUN_ENDED && notice->run.outcome == OUTCOME_PARKED &&
        notice->lease == station->ending.lease)
        error_set(&notice->error, ERROR_NO_LEASE, "the lease ended: %s", station->ending.detail);
    if (notice->kind == NOTICE_STATE)
        take_state(station, notice);
    else
        station_publish(station, notice);
    free(notice);
}

static void take_notices(uv_async_t *bell)
{
    struct station *station = bell->data;
    struct notice_list notices = STAILQ_HEAD_INITIALIZER(notices);
    if (!station->retired)
        device_take_notices(station->device, &notices);
    for (struct notice *notice; (notice = STAILQ_FIRST(&notices));) {
        STAILQ_REMOVE_HEAD(&notices, link);
        take_notice(station, notice);
    }
}

static void check_for_life(struct station *station, int64_t now)
{
    static const char reason[] = "it has not answered for 2 s; check its cable and power";
    bool stuck = device_stuck_for(station->device, now) > STUCK;
    if (stuck == station->stuck)
        return;
    station->stuck = stuck;
    struct record record = station->reported;
    if (stuck) {
        station_end_lease(station, CAUSE_DEVICE_FAULT, reason);
        record.change = (struct state_change){.state = STATE_FAULT, .cause = CAUSE_DEVICE_FAULT};
    } else {
        record.change.cause = CAUSE_RECOVERED;
    }
    record.at = wall_now();
    describe_cause(record.detail, sizeof record.detail, record.change.cause, "", stuck ? reason : NULL, 0);
    tell_of(station, &record, station->ending.lease);
}

/* Stands in for a device's thread that is stuck. It runs only while something is expected of the device. */
static void keep_watch(uv_timer_t *timer)
{
    struct station *station = timer->data;
    struct lease *lease = device_lease(station->device);
    take_notices(&station->bell);
    int64_t now = monotonic_now();
    if (station->retired)
        return;
    check_for_life(station, now);
    if (station->tenancy.granted && now >= lease_deadline(lease))
        station_end_lease(station,
                          station->tenancy.holder         ? CAUSE_LEASE_LAPSED
                          : station->tenancy.conditioning ? CAUSE_CONDITIONED
                                                          : CAUSE_DETACH_EXPIRED,
                          NULL);
    int64_t wait =
        station->tenancy.granted ? MIN(WATCH_INTERVAL, lease_deadline(lease) - now) : WATCH_INTERVAL;
    if (station->tenancy.lease || station->orders_out || station->stuck ||
        device_stuck_for(station->device, now) || station->now.change.owner[0])
        uv_timer_start(timer, keep_watch, (uint64_t)(wait / MILLISECOND) + 1, 0);
}

void station_post(struct station *station, struct order *order)
{
    if (station->quitting) {
        error_set(&order->command.notice.error, ERROR_OFFLINE,
                  "%s is being closed, as the daemon stops or reloads; try again in a moment",
                  station->settings.name);
        order->done(order);
        return;
    }
    station->orders_out++;
    device_post(station->device, &order->command);
    if (!uv_is_active((uv_handle_t *)&station->watch) || order->command.kind == COMMAND_ACQUIRE)
        uv_timer_start(&station->watch, keep_watch, LEASE_SHORTEST / MILLISECOND, 0);
}

static void free_order(struct order *order)
{
    free(order);
}

void station_send(struct station *station, const struct command *command)
{
    struct order *order = malloc(sizeof *order);
    if (order) {
        *order = (struct order){*command, free_order};
        station_post(station, order);
    }
}

void station_set_policy(struct station *station, const struct policy *policy)
{
    station->settings.policy = *policy;
    station_send(station, &(struct command){.kind = COMMAND_SET_POLICY, .policy = *policy});
}

static void retire(struct order *farewell)
{
    struct station *station = CONTAINER_OF(farewell, struct station, farewell);
    if (farewell->command.notice.error.code)
        log_line(LOG_WARNING, ABOUT(.device = station->settings.name), "%s",
                 farewell->command.notice.error.text);
    station->retired = true;
    uv_timer_stop(&station->watch);
    station->setup.changed(station);
}

void station_quit(struct station *station)
{
    if (station->quitting)
        return;
    station->farewell = (struct order){.command.kind = COMMAND_QUIT, .done = retire};
    station_post(station, &station->farewell);
    station->quitting = true;
    uv_timer_stop(&station->care_timer);
    uv_timer_stop(&station->idle_timer);
}

static void ring(void *bell)
{
    uv_async_send(bell);
}

struct station *station_start(const struct station_setup *setup, struct device_config *config,
                              struct error *error)
{
    static const struct record opening = {.detail = "it is being opened"};
    struct station *station = calloc(1, sizeof *station);
    if (!station) {
        device_config_release(config);
        (void)fail_no_memory(error);
        return NULL;
    }
    struct device_setup device = {config->settings, config->backend, setup->state_folder, setup->trace, ring,
                                  &station->bell};
    station->references = 1;
    station->setup = *setup;
    station->settings = config->settings;
    station->signature = config->signature;
    station->model = config->backend->capabilities.model;
    station->backend = config->backend->type;
    station->now = opening;
    config->backend = NULL;
    uv_async_init(setup->loop, &station->bell, take_notices);
    uv_timer_init(setup->loop, &station->watch);
    uv_timer_init(setup->loop, &station->care_timer);
    uv_timer_init(setup->loop, &station->idle_timer);
    station->bell.data = station->watch.data = station->care_timer.data = station->idle_timer.data = station;
    station->care.model = station->model;
    station->device = device_start(&device, error);
    if (!station->device) {
        station_unref(station);
        return NULL;
    }
    uv_timer_start(&station->watch, keep_watch, WATCH_INTERVAL / MILLISECOND, 0);
    station_set_care(station, &config->care);
    return station;
}

struct station *station_ref(struct station *station)
{
    station->references++;
    return station;
}

static void handle_closed(uv_handle_t *handle)
{
    struct station *station = handle->data;
    if (--station->open_handles == 0)
        free(station);
}

void station_unref(struct station *station)
{
    if (!station || --station->references > 0)
        return;
    if (station->device)
        device_destroy(station->device);
    station->device = NULL;
    session_unref(station->ending.holder);
    care_release(&station->care);
    void *handles[] = {&station->bell, &station->watch, &station->care_timer, &station->idle_timer};
    station->open_handles = COUNT_OF(handles);
    for (size_t i = 0; i < COUNT_OF(handles); i++)
        uv_close(handles[i], handle_closed);
}
