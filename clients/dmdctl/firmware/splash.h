/* One image of 24 planes, as a DLPC350's flash holds it. TI calls these splash images. */
#pragma once

#include "lib/error.h"

#define SPLASH_COLUMNS 912
#define SPLASH_ROWS 1140
#define SPLASH_HEADER_BYTES 32
/* Pixels go from the top row, with a byte each for planes 16 to 23, 8 to 15 and 0 to 7. */
#define SPLASH_ROW_BYTES ((size_t)3 * SPLASH_COLUMNS)
#define SPLASH_PIXEL_BYTES (SPLASH_ROW_BYTES * SPLASH_ROWS)
/* Compression may overshoot by a row before it is given up. */
#define SPLASH_ROOM (SPLASH_HEADER_BYTES + SPLASH_PIXEL_BYTES + 2 * SPLASH_ROW_BYTES)

/* Writes the header and the smallest form of the pixels into SPLASH_ROOM bytes, and gives their number. */
size_t splash_encode(const uint8_t *pixels, uint8_t *out);
bool splash_decode(const uint8_t *data, size_t size, uint8_t *pixels, struct error *error);
/* Of an image that has been decoded. */
const char *splash_compression(const uint8_t *data);

static inline uint32_t read_u32(const uint8_t *bytes)
{
    return bytes[0] | bytes[1] << 8 | bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

static inline void write_u32(uint8_t *bytes, uint32_t value)
{
    for (int i = 0; i < 4; i++)
        bytes[i] = (uint8_t)(value >> 8 * i);
}
