/* The loop's side of a device: who holds it, and what clients are told of it. */
#pragma once

#include "daemon/session.h"

#define STATION_HISTORY 64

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
    bool granted; /* the device has taken it up, so its deadline is running */
};

/* The last lease to end, until the device has confirmed the park. */
struct ending {
    uint64_t lease;
    struct session *holder;
    enum cause cause;
    char detail[256];
};

struct station {
    struct device *device;
    struct device_settings settings;
    const struct model *model;
    const struct backend_type *backend;
    uint64_t bit; /* in session.watching */
    struct session_list *sessions;
    /* Called after each change of state. */
    void (*changed)(struct station *station);
    void *context;

    uv_async_t bell;
    uv_timer_t watch;
    unsigned orders_out;
    bool stuck, quitting, retired;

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
};

/* station.c */

/* Set `bit`, `sessions`, `changed` and `context` first. */
bool station_start(struct station *station, uv_loop_t *loop, struct device_config *config,
                   const char *state_folder, FILE *trace, struct error *error);
/* When COMMAND_QUIT has come back. The station no longer keeps the loop alive. */
void station_retire(struct station *station);
void station_close(struct station *station);
/* After COMMAND_QUIT, an order is refused at once. */
void station_post(struct station *station, struct order *order);

/* tenancy.c */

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

/* events.c */

/* To the watchers, and to whoever holds or held `lease`. */
void station_publish(struct station *station, const struct notice *notice);
void station_publish_record(struct station *station, const struct record *record, uint64_t lease);
void station_send_history(struct station *station, struct session *session, uint32_t count);
void station_send_lease_ended(struct station *station);
/* Why the mirrors parked, as a sentence. */
void describe_cause(char *text, size_t size, enum cause cause, const char *owner, const char *by,
                    int64_t duration);
const char *state_name(enum state state);
