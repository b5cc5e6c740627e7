/* The loop's side of a device: who holds it, and what clients are told of it. */
#pragma once

#include "daemon/care/care.h"
#include "daemon/session.h"

#define STATION_HISTORY 64
#define CONDITIONING_OWNER "conditioning"

/* A change of state, as clients hear of it. */
struct record {
    int64_t at;
    struct state_change change;
    char detail[sizeof((struct error *)0)->text];
};

/* A command, and what to do when it comes back. */
struct order {
    struct command command;
    void (*done)(struct order *order);
};

struct tenancy {
    uint64_t lease;         /* 0 if there is none */
    struct session *holder; /* NULL if it is detached */
    char owner[NAME_SIZE];
    int64_t duration;
    bool conditioning;
    bool granted; /* the device has taken it up, so its deadline is running */
};

/* The last lease to end, until the device has confirmed the park. */
struct ending {
    uint64_t lease;
    struct session *holder;
    enum cause cause;
    char detail[LOSS_SIZE];
};

struct station;

struct station_setup {
    uv_loop_t *loop;
    const char *state_folder;
    FILE *trace;
    struct session_list *sessions;
    const bool *host_is_suspending;
    uint64_t bit; /* in session.watching */
    /* Called after each change of state, and once it has retired. */
    void (*changed)(struct station *station);
    void *context;
};

struct station {
    unsigned references;
    struct station_setup setup;
    struct device *device;
    struct device_settings settings;
    const struct model *model;
    const struct backend_type *backend;

    uint64_t signature; /* of the configuration that it was started with */
    bool outdated;
    struct device_config successor; /* what takes its place, if that has a backend */

    uv_async_t bell;
    uv_timer_t watch, care_timer, idle_timer;
    int open_handles;
    unsigned orders_out;
    struct order farewell;
    bool stuck, quitting, retired;

    struct care care;
    enum cause alerted; /* what clients have been told of that */
    bool warned[HEAT_WARNINGS];

    struct tenancy tenancy;
    struct ending ending;
    uint64_t last_lease, last_run;
    struct stream *stream; /* the one being written */
    uint64_t stream_run;

    struct record reported; /* the device's own last word */
    struct record now;      /* the same unless it is stuck, and with the last cause that there was */
    struct record history[STATION_HISTORY];
    uint64_t history_count;
    struct log_limit activity;
    uint64_t leases_ended[CAUSE_COUNT];
};

/* station.c */

/* With one reference. It takes the configuration's backend, even if it fails. */
struct station *station_start(const struct station_setup *setup, struct device_config *config,
                              struct error *error);
struct station *station_ref(struct station *station);
/* Takes NULL. The last reference must outlast its retiring. */
void station_unref(struct station *station);
/* Closes the device, which must have no lease. The station then retires. */
void station_quit(struct station *station);

/* Once the station is quitting, an order is refused at once. */
void station_post(struct station *station, struct order *order);
/* For a command that no one waits for. It is copied. */
void station_send(struct station *station, const struct command *command);
void station_set_policy(struct station *station, const struct policy *policy);

/* tenancy.c */

/* Whether anything but another lease stands in the way of one. */
bool station_check_available(struct station *station, struct error *error);
/* Gives the session a new lease, which runs once the device has obeyed COMMAND_ACQUIRE. */
bool station_grant(struct station *station, struct session *session, int64_t duration, bool take_over,
                   struct error *error);
void station_renew(struct station *station, const struct session *session, int64_t now);
/* Parks, if there is a lease. `by` is who asked for it, or what went wrong; it may be NULL. */
void station_end_lease(struct station *station, enum cause cause, const char *by);
/* Takes back a lease that the device did not take up. */
void station_withdraw(struct station *station);
void station_detach(struct station *station, int64_t duration);
/* `lease` is the one that the request names, or 0. */
bool station_check_holder(struct station *station, const struct session *session, uint64_t lease,
                          struct error *error);
/* Makes the command's stream the one that writes go to, if its lease still lasts. */
void station_open_stream(struct station *station, const struct command *command);
void station_drop_stream(struct station *station);

/* guard.c */

void station_set_care(struct station *station, const struct care_settings *settings);
/* Judges light and heat afresh, and acts on that. */
void station_guard(struct station *station);
bool station_check_safe(struct station *station, struct error *error);
/* Its device has been opened or found wanting, and its sensors have had their chance to speak. */
bool station_is_settled(const struct station *station);

/* conditioning.c */

struct conditioning_wish {
    enum condition_mode mode;
    int64_t duration;
    void (*begun)(void *context, const struct error *error); /* may be NULL; so is `error` on success */
    void *context;
};

/* Unless it fails at once, it calls `begun` later. */
bool station_condition(struct station *station, const struct conditioning_wish *wish, struct error *error);
void station_plan_idle_conditioning(struct station *station, const struct state_change *change);

/* events.c */

enum alert_level { ALERT_CLEARED = 1, ALERT_WARNING, ALERT_UNSAFE };

void station_send_alert(struct station *station, enum alert_level level, enum cause cause, const char *text);

/* To the watchers, and to whoever holds or held `lease`. */
void station_publish(struct station *station, const struct notice *notice);
void station_publish_record(struct station *station, const struct record *record, uint64_t lease);
void station_send_history(struct station *station, struct session *session, uint32_t count);
void station_send_lease_ended(struct station *station);
/* Why the mirrors parked, as a sentence. */
void describe_cause(char *text, size_t size, enum cause cause, const char *owner, const char *by,
                    int64_t duration);
