/* The contents of a user's file. */
#pragma once

#include "lib/error.h"

struct file {
    uint8_t *data;
    size_t size;
    bool mapped; /* otherwise it was read whole, as a pipe must be, and cannot be read again */
};

bool file_open(struct file *file, const char *path, size_t max_size, struct error *error);
/* Lets the pages that have been read leave memory. They come back if they are read again. */
void file_trim(const struct file *file);
void file_close(struct file *file);
