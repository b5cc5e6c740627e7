/* For the benchmarks' programs, each of which prints its result as JSON. */
#pragma once

#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static inline double seconds_now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static inline int compare_doubles(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* The median time of `count` calls. */
static inline double median_seconds(void (*work)(void *), void *context, size_t count)
{
    double *times = malloc(count * sizeof *times);
    if (!times)
        abort();
    for (size_t i = 0; i < count; i++) {
        double start = seconds_now();
        work(context);
        times[i] = seconds_now() - start;
    }
    qsort(times, count, sizeof *times, compare_doubles);
    double median = times[count / 2];
    free(times);
    return median;
}
