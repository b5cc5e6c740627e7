/* A function that can fail returns false or NULL and fills a struct error. */
#pragma once

#include "lib/base.h"

/* The values are those of ErrorCode in proto/dmdd.proto, which describes them. */
enum error_code {
    ERROR_NONE,
    ERROR_INVALID,
    ERROR_LIMIT,
    ERROR_UNSUPPORTED,
    ERROR_NOT_FOUND,
    ERROR_EXISTS,
    ERROR_DENIED,
    ERROR_HELD,
    ERROR_NO_LEASE,
    ERROR_WRONG_STATE,
    ERROR_CANCELLED,
    ERROR_OFFLINE,
    ERROR_FAULT,
    ERROR_STORAGE,
    ERROR_NO_MEMORY,
    ERROR_PROTOCOL,
    ERROR_TIMEOUT,
    ERROR_CONNECTION,
    ERROR_UNSAFE,
};

struct error {
    enum error_code code;
    char text[508]; /* "the cause; the remedy", with no capital or full stop */
};

void error_set(struct error *error, enum error_code code, const char *format, ...) PRINTF_LIKE(3);

/* Puts "context: " before the text. */
void error_prefix(struct error *error, const char *format, ...) PRINTF_LIKE(2);

static inline bool failed(void)
{
    return false;
}

/* For `return fail(...)`. Macros, so that the static analyser sees that they give false. */
#define fail(...) (error_set(__VA_ARGS__), failed())
#define fail_in(...) (error_prefix(__VA_ARGS__), failed())
#define fail_no_memory(error) fail(error, ERROR_NO_MEMORY, "out of memory; send less at once, or free some")
