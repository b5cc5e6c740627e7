/* Deadlines are on the monotonic clock. The wall clock is for what users see and ask for.
 * This is for the programs: nothing in lib/ reads a clock. */
#pragma once

#include <time.h>

#include "lib/base.h"

static inline int64_t read_clock(clockid_t clock)
{
    struct timespec time;
    clock_gettime(clock, &time);
    return time.tv_sec * SECOND + time.tv_nsec;
}

static inline int64_t monotonic_now(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

static inline int64_t wall_now(void)
{
    return read_clock(CLOCK_REALTIME);
}

/* Add it to a monotonic time to get the wall time. */
static inline int64_t wall_offset(void)
{
    int64_t before, wall, after;
    int tries = 3; /* the thread may be interrupted between the readings */
    do {
        before = monotonic_now(), wall = wall_now(), after = monotonic_now();
    } while (after - before > 5 * MICROSECOND && --tries);
    return wall - (before + after) / 2;
}

/* A sum that stops at NEVER. A negative duration counts as none. */
static inline int64_t later_by(int64_t time, int64_t duration)
{
    int64_t sum;
    return __builtin_add_overflow(time, MAX(duration, 0), &sum) ? NEVER : sum;
}

static inline struct timespec to_timespec(int64_t time)
{
    return (struct timespec){time / SECOND, time % SECOND};
}
