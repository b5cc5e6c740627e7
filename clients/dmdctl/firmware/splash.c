#include "clients/dmdctl/firmware/splash.h"

#include <string.h>

#define LONGEST_RUN 255
#define FOUR_ROWS (4 * SPLASH_ROW_BYTES)
#define DIMENSIONS (SPLASH_COLUMNS | SPLASH_ROWS << 16)

enum { AT_DIMENSIONS = 4, AT_SIZE = 8, AT_SUBIMAGE = 12, AT_FORMAT = 24, AT_COMPRESSION, AT_BYTE_ORDER };
enum { RAW = 0, RUN_LENGTH = 1, REPEATED_ROWS = 4 };
enum { END_OF_ROW, END_OF_IMAGE }; /* after a zero; anything larger counts literal pixels */

static const uint8_t signature[4] = "Splc";

static size_t round_up(size_t size, size_t unit)
{
    return (size + unit - 1) / unit * unit;
}

/* How many pixels from `column` on equal the one after them, or how many do not. */
static size_t span(const uint8_t *row, size_t column, bool equal)
{
    size_t end = column;
    while (end + 1 < SPLASH_COLUMNS && end - column < LONGEST_RUN - 1 &&
           (memcmp(row + 3 * end, row + 3 * end + 3, 3) == 0) == equal)
        end++;
    return end - column;
}

static size_t encode_row(const uint8_t *row, uint8_t *out, size_t size)
{
    for (size_t column = 0, count; column < SPLASH_COLUMNS; column += count) {
        size_t literal = span(row, column, false);
        count = literal > 1 ? literal : span(row, column, true) + 1;
        size_t bytes = literal > 1 ? 3 * literal : 3;
        size += literal > 1; /* a zero */
        out[size++] = (uint8_t)count;
        memcpy(out + size, row + 3 * column, bytes);
        size += bytes;
    }
    return round_up(size + 2, 4);
}

/* Into zeros. */
static size_t encode_runs(const uint8_t *pixels, uint8_t *out)
{
    size_t size = 0;
    for (size_t row = 0; row < SPLASH_ROWS && size < SPLASH_PIXEL_BYTES; row++)
        size = encode_row(pixels + row * SPLASH_ROW_BYTES, out, size);
    out[size + 1] = END_OF_IMAGE;
    return round_up(size + 2, 16);
}

size_t splash_encode(const uint8_t *pixels, uint8_t *out)
{
    uint8_t *data = out + SPLASH_HEADER_BYTES;
    memset(out, 0, SPLASH_ROOM);
    bool repeats = memcmp(pixels, pixels + FOUR_ROWS, SPLASH_PIXEL_BYTES - FOUR_ROWS) == 0;
    size_t size = repeats ? FOUR_ROWS : MIN(encode_runs(pixels, data), SPLASH_PIXEL_BYTES);
    out[AT_COMPRESSION] = repeats ? REPEATED_ROWS : size < SPLASH_PIXEL_BYTES ? RUN_LENGTH : RAW;
    if (out[AT_COMPRESSION] != RUN_LENGTH)
        memcpy(data, pixels, size);
    memcpy(out, signature, sizeof signature);
    write_u32(out + AT_DIMENSIONS, DIMENSIONS);
    write_u32(out + AT_SIZE, (uint32_t)size);
    memset(out + AT_SUBIMAGE, 0xFF, 8);
    out[AT_FORMAT] = out[AT_BYTE_ORDER] = 1;
    return SPLASH_HEADER_BYTES + size;
}

static bool decode_row(const uint8_t *data, size_t size, size_t *at, uint8_t *row)
{
    for (size_t column = 0; *at + 2 <= size;) {
        bool literal = data[*at] == 0;
        size_t count = data[*at + literal], bytes = literal ? 3 * count : 3;
        *at += 1 + literal;
        if (literal && count <= END_OF_IMAGE) {
            *at = round_up(*at, 4);
            return column == SPLASH_COLUMNS;
        }
        if (column + count > SPLASH_COLUMNS || *at + bytes > size)
            return false;
        for (size_t i = 0; i < count; i++, column++)
            memcpy(row + 3 * column, data + *at + (literal ? 3 * i : 0), 3);
        *at += bytes;
    }
    return false;
}

static bool decode_rows(int compression, const uint8_t *data, size_t size, uint8_t *pixels)
{
    size_t stored = compression == RAW ? SPLASH_PIXEL_BYTES : FOUR_ROWS, at = 0;
    if (compression != RUN_LENGTH && size < stored)
        return false;
    for (size_t offset = 0; offset < SPLASH_PIXEL_BYTES; offset += SPLASH_ROW_BYTES)
        if (compression != RUN_LENGTH)
            memcpy(pixels + offset, data + offset % stored, SPLASH_ROW_BYTES);
        else if (!decode_row(data, size, &at, pixels + offset))
            return false;
    return true;
}

bool splash_decode(const uint8_t *data, size_t size, uint8_t *pixels, struct error *error)
{
    if (size < SPLASH_HEADER_BYTES || memcmp(data, signature, sizeof signature) != 0)
        return fail(error, ERROR_INVALID, "it has no header; the file is damaged, so fetch it again");
    uint32_t dimensions = read_u32(data + AT_DIMENSIONS);
    if (dimensions != DIMENSIONS || data[AT_FORMAT] != 1 || !splash_compression(data))
        return fail(error, ERROR_UNSUPPORTED,
                    "it is %u x %u, in pixel format %u with compression %u, and so no pattern for a DLP4500; "
                    "read it with TI's GUI",
                    dimensions & 0xFFFF, dimensions >> 16, data[AT_FORMAT], data[AT_COMPRESSION]);
    return decode_rows(data[AT_COMPRESSION], data + SPLASH_HEADER_BYTES,
                       MIN(size - SPLASH_HEADER_BYTES, read_u32(data + AT_SIZE)), pixels) ||
           fail(error, ERROR_INVALID, "its pixels are damaged or cut short; fetch the file again");
}

const char *splash_compression(const uint8_t *data)
{
    static const char *const names[] = {
        [RAW] = "none", [RUN_LENGTH] = "run-length", [REPEATED_ROWS] = "four-rows"};
    return data[AT_COMPRESSION] < COUNT_OF(names) ? names[data[AT_COMPRESSION]] : NULL;
}
