/* The library reports through one struct error for each thread. */
#pragma once

#include "lib/error.h"

struct error *thread_error(void);

/* For `return refuse(...)`. */
#define refuse(...) fail(thread_error(), __VA_ARGS__)
#define refuse_no_memory() fail_no_memory(thread_error())

static inline bool refuse_with(const struct error *error)
{
    *thread_error() = *error;
    return false;
}

/* Copies a struct that begins with its size, and may come from an older or a newer header than ours. NULL
 * gives zeros. */
bool read_settings(void *ours, size_t our_size, const void *theirs, const char *name);
#define READ_SETTINGS(ours, theirs) read_settings(&(ours), sizeof(ours), theirs, #theirs)

bool check_flags(unsigned flags, unsigned known);
bool check_not_negative(int64_t value, const char *name);
