/* The two facts about a device's lease that the event loop and the device's thread share: when it runs
 * out, and whether it has ended. Neither takes a lock, so neither thread can hold up the other.
 *
 * Leases are numbered upwards from 1. Ending one ends all before it, for good. */
#pragma once

#include <stdatomic.h>

#include "lib/base.h"

#define LEASE_DEFAULT (5 * SECOND)
#define LEASE_SHORTEST (50 * MILLISECOND)
#define LEASE_LONGEST (60 * SECOND)

/* The values are those of Cause in proto/dmdd.proto. */
enum cause {
    CAUSE_NONE,
    CAUSE_START_UP,
    CAUSE_RELEASED,
    CAUSE_DISCONNECTED,
    CAUSE_LEASE_LAPSED,
    CAUSE_PROTOCOL_ERROR,
    CAUSE_REQUESTED,
    CAUSE_TAKEN_OVER,
    CAUSE_KEY_REVOKED,
    CAUSE_DETACH_EXPIRED,
    CAUSE_LOOP_STALLED,
    CAUSE_SHUTDOWN,
    CAUSE_DEVICE_FAULT,
    CAUSE_IDLE,
    CAUSE_RECOVERED,
    CAUSE_SUSPEND,
    CAUSE_OVERHEATED,
    CAUSE_SENSOR_FAILED,
    CAUSE_LIGHT_LIMIT,
    CAUSE_CLIMATE,
    CAUSE_CONDITIONED,
    CAUSE_COUNT,
};

/* Whether the client was lost, as opposed to leaving or being sent away. `on_drop` applies to these. */
bool cause_is_drop(enum cause cause);

/* Start it zeroed. */
struct lease {
    _Atomic uint64_t ended; /* the newest lease to have ended, shifted up by 8, and its cause */
    _Atomic int64_t deadline;
};

void lease_set_deadline(struct lease *lease, int64_t deadline);
int64_t lease_deadline(const struct lease *lease);

/* Does nothing once the deadline has passed: a heartbeat that was stuck somewhere cannot revive a lease. */
void lease_renew(struct lease *lease, int64_t now, int64_t duration);

/* True if this call ended it. The first cause stands. */
bool lease_end(struct lease *lease, uint64_t id, enum cause cause);

/* CAUSE_NONE while it lasts. */
enum cause lease_cause(const struct lease *lease, uint64_t id);

/* The same, but first ends it with `lapse_cause` if its time is up. */
enum cause lease_check(struct lease *lease, uint64_t id, int64_t now, enum cause lapse_cause);
