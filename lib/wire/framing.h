/* Cuts a byte stream into messages, each after its 4-byte big-endian length. Bytes are read or decrypted
 * straight into the message's own buffer. */
#pragma once

#include "lib/error.h"

#define LENGTH_PREFIX_SIZE 4

/* Start it zeroed, apart from max_size. */
struct framer {
    size_t max_size;
    uint8_t prefix[LENGTH_PREFIX_SIZE];
    uint8_t *body; /* NULL while the prefix is incomplete */
    size_t size, filled;
};

/* Where the next bytes go, and how many fit. */
uint8_t *framer_space(struct framer *framer, size_t *room);
/* Counts bytes written there. Fails if they make a length above max_size. */
bool framer_commit(struct framer *framer, size_t count, struct error *error);
/* The message if it is whole, for the caller to free; otherwise NULL. Ask after every commit. */
uint8_t *framer_take(struct framer *framer, size_t *size);
void framer_release(struct framer *framer);

void write_length_prefix(uint8_t prefix[LENGTH_PREFIX_SIZE], size_t size);
