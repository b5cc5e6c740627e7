/* The clocks that the clients go by. */
#pragma once

#include <time.h>

#include "lib/base.h"

static inline int64_t read_clock(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * SECOND + now.tv_nsec;
}

static inline int64_t steady_now(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

static inline int64_t wall_now(void)
{
    return read_clock(CLOCK_REALTIME);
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
