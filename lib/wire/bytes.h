/* A buffer that grows. Start it zeroed. */
#pragma once

#include "lib/base.h"

struct bytes {
    uint8_t *data;
    size_t size, capacity;
};

/* Adds `count` bytes that are not initialised, and returns the first. NULL if there is no memory. */
uint8_t *bytes_extend(struct bytes *bytes, size_t count);
bool bytes_append(struct bytes *bytes, const void *data, size_t count);
void bytes_release(struct bytes *bytes);
