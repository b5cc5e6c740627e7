/* What passes between the event loop and a device's thread: commands one way, notices the other. The
 * enums have the values of their namesakes in proto/dmdd.proto. */
#pragma once

#include <sys/queue.h>

#include "backends/backend.h"
#include "lib/lease.h"
#include "lib/text.h"

enum state {
    STATE_UNKNOWN,
    STATE_PARKED,
    STATE_POWERED_DOWN,
    STATE_POWERING_DOWN,
    STATE_WAKING,
    STATE_READY,
    STATE_LOADING,
    STATE_ARMED,
    STATE_PLAYING,
    STATE_PAUSED,
    STATE_CONDITIONING,
    STATE_BLANKED,
    STATE_OFFLINE,
    STATE_FAULT,
};

static inline bool state_is_running(enum state state)
{
    return state == STATE_ARMED || state == STATE_PLAYING;
}

enum outcome {
    OUTCOME_PENDING,
    OUTCOME_COMPLETED,
    OUTCOME_STOPPED,
    OUTCOME_REPLACED,
    OUTCOME_PARKED,
    OUTCOME_UNDERRUN,
    OUTCOME_FAILED
};

enum action {
    ACTION_STOP = 1,
    ACTION_STOP_AFTER_PASS,
    ACTION_PAUSE,
    ACTION_RESUME,
    ACTION_TRIGGER,
    ACTION_TRIGGER_WHEN_ARMED,
    ACTION_IDLE,
};

/* Times are on the wall clock. */
struct run_report {
    uint64_t id; /* 0 if there has been no run */
    enum outcome outcome;
    int64_t start_at, started_at, ended_at;
    uint64_t steps_shown, step, early_triggers, underruns, skipped;
    bool estimated, position_unknown;
};

struct progress {
    uint64_t done_bytes, total_bytes;
    int64_t time_left_ns;
};

struct state_change {
    enum state state;
    enum cause cause;
    int64_t until; /* monotonic: the end of a power-down or a waking */
    char owner[NAME_SIZE];
};

enum notice_kind {
    NOTICE_DONE, /* part of a command */
    NOTICE_STATE,
    NOTICE_RUN_STARTED,
    NOTICE_RUN_WARNING,
    NOTICE_RUN_ENDED,
    NOTICE_PROGRESS,
    NOTICE_CREDIT,
};

/* The loop frees it, unless it is part of a command. */
struct notice {
    STAILQ_ENTRY(notice) link;
    enum notice_kind kind;
    int64_t at;         /* on the wall clock */
    uint64_t lease;     /* under which it happened, or which it ended */
    struct error error; /* of a command, a run, or a device that is offline or at fault */
    union {
        struct state_change change;
        struct run_report run;
        struct progress progress;
        struct {
            uint64_t run, limit;
        } credit;
    };
};

STAILQ_HEAD(notice_list, notice);

/* The settings that can change while a device is held. */
struct policy {
    bool power_down_on_drop;
    int64_t power_down_after; /* or NEVER */
    int64_t max_detach;
};

enum command_kind {
    COMMAND_ACQUIRE,
    COMMAND_DETACH,
    COMMAND_PARK, /* ending the lease is what parks; this follows it, to confirm and to power down */
    COMMAND_LOAD,
    COMMAND_UNLOAD, /* in place of a Load that was refused */
    COMMAND_START,  /* of `sequence` if there is one, or else of the loaded one */
    COMMAND_ENQUEUE,
    COMMAND_CONTROL,
    COMMAND_SIMULATE,
    COMMAND_SET_POLICY,
    COMMAND_QUIT, /* the backend has let go of the device when this comes back */
};

struct stream;

/* The sender owns it and all that it points to, and leaves it alone until its notice comes back. */
struct command {
    struct notice notice; /* gives the lease to act under, if any; comes back with the error and the run */
    enum command_kind kind;
    uint64_t serial; /* for device_cancel */

    char owner[NAME_SIZE];
    int64_t lease_ns;
    bool conditioning, power_down;
    struct sequence *sequence;
    struct stream *stream;
    uint64_t run_id;
    int64_t start_at; /* on the wall clock; 0 for now */
    enum action action;
    struct simulation simulation;
    struct policy policy;

    /* Results. */
    uint64_t load_bytes;
    int64_t load_ns;
    bool interrupted, gapless;

    /* The device's own: whether a command that has been obeyed can be answered yet. */
    bool (*settled)(struct backend_host *host, struct command *command);
    uint64_t steps_before;
};
