/* The parts of a device's thread. Each uses only those below it:
 *
 *   thread.c      the loop, and the calls of device.h
 *   commands.c    obeys commands, and answers them when they have taken effect
 *   power.c       opening, the park path, power-down and waking
 *   scheduler.c   loads, starts and follows runs
 *   host.c        what backends may ask for
 *   publish.c     tells the event loop what the state is
 */
#pragma once

#include "daemon/device/playlist.h"

struct power_state {
    bool open;
    bool waking;
    int64_t silent_until; /* of a power-down; 0 when none is under way */
    int64_t open_at;      /* the next attempt */
    int64_t rested_at;
    struct error trouble; /* why it is not open */
};

enum run_phase { RUN_NONE, RUN_PREPARED, RUN_GOING };

struct schedule {
    enum run_phase phase;
    struct backend_report report;
    struct sequence *loaded;   /* what Start plays */
    struct sequence *resident; /* what the backend was last given */
    bool needs_stop;           /* the backend has been prepared, or is idling, and not stopped since */
    bool idling, pausing, finishing;
    bool warning_waits;
    int64_t next_warning_at;
};

struct loading {
    bool active, noticeable;
    int64_t began_at, next_notice_at;
    struct progress progress;
};

struct device {
    struct backend_host host;
    struct backend *backend;
    struct device_settings settings;
    struct mailbox mailbox;
    pthread_t thread;
    struct command *quit;

    uint64_t lease; /* 0 between leases */
    char owner[NAME_SIZE];
    bool detached, conditioning;
    uint64_t serial; /* of the work in hand, if it may be given up; otherwise 0 */

    struct power_state power;
    struct schedule schedule;
    struct loading loading;
    struct playlist playlist;
    struct notice_list unsettled; /* commands that have been obeyed but not answered */

    enum state announced;
    bool announced_steps; /* the run had shown a step by then */
    struct notice *spare; /* for the park path */
};

static inline struct device *device_of(struct backend_host *host)
{
    return CONTAINER_OF(host, struct device, host);
}

static inline bool device_can(const struct device *device, enum feature feature)
{
    return device->backend->capabilities.features & feature;
}

/* publish.c */

/* Updates the glimpse, and sends a notice if the state has changed or there is a cause to tell of. */
void publish(struct device *device, enum cause cause);
/* The same, for the park that ended a lease. It allocates nothing. */
void publish_end_of_lease(struct device *device, uint64_t lease, enum cause cause);

/* host.c */

void host_init(struct device *device);
/* Takes real-time priority, where that is allowed, or gives it up for work that would keep the loop from
 * running. */
void set_urgency(struct device *device, bool urgent);
/* CAUSE_NONE if there is no lease, or it lasts. Ends it if its time is up. */
enum cause check_lease(struct device *device);
/* Notes a backend's error if it means that the device is lost, which ends the lease. Gives false. */
bool backend_failed(struct device *device, const struct error *error);

/* scheduler.c */

bool scheduler_load(struct device *device, struct command *command, struct error *error);
/* After a Load that fails, Start must not play the sequence before as if it were that one. */
void scheduler_unload(struct device *device);
bool scheduler_start(struct device *device, struct command *command, struct error *error);
bool scheduler_enqueue(struct device *device, struct command *command, struct error *error);
bool scheduler_stop(struct device *device, enum outcome outcome, struct error *error);
bool scheduler_control(struct device *device, enum control control, struct error *error);
void scheduler_count_early_trigger(struct device *device);
/* Polls the backend and moves the queue on. Returns when to come back. */
int64_t scheduler_tend(struct device *device);
/* After a park. */
void scheduler_forget(struct device *device);

/* power.c */

/* A power-down that is no longer than this is waited for; otherwise the reply gives the time left. */
#define SHORT_SILENCE (3 * SECOND)

void power_init(struct device *device);
/* The one park path: parks if the lease has ended or lapsed, or the device has failed. */
void power_guard(struct device *device);
/* Opens, and powers down, when that is due. Returns when to come back. */
int64_t power_tend(struct device *device);
bool power_check_usable(struct device *device, struct error *error);
bool power_wake(struct device *device, struct error *error);
bool power_down(struct device *device, enum cause cause, struct error *error);

/* commands.c */

void command_obey(struct device *device, struct command *command);
void commands_settle(struct device *device);
/* Whether the next command must wait for the last to take effect. */
bool commands_are_blocked(struct device *device);
