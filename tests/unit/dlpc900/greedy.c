#include "tests/unit/dlpc900/greedy.h"

#include <string.h>

void greedy_pack(const struct image *image, uint32_t *pixels)
{
    for (uint32_t y = 0; y < image->rows; y++, pixels += image->columns) {
        memset(pixels, 0, image->columns * sizeof *pixels);
        for (uint32_t plane = 0; plane < image->plane_count; plane++) {
            const uint8_t *row = image->planes[plane] + y * image->row_bytes;
            for (uint32_t x = 0, columns = image->columns, at = image->first_column; x < columns; x++, at++)
                pixels[x] |= (uint32_t)(row[at / 8] >> (7 - at % 8) & 1) << plane;
        }
    }
}

/* `escapes` is 0 for a repeat, 1 for a literal and 2 for a copy. */
static uint8_t *put_code(uint8_t *out, int escapes, uint32_t length, const uint32_t *pixels,
                         uint32_t pixel_count)
{
    for (int i = 0; i < escapes; i++)
        *out++ = i;
    if (length >= 128)
        *out++ = length % 128 + 128;
    *out++ = length >= 128 ? length / 128 : length;
    for (uint32_t i = 0; i < pixel_count; i++) {
        *out++ = pixels[i] >> 16;
        *out++ = pixels[i] >> 8;
        *out++ = pixels[i];
    }
    return out;
}

static uint8_t *flush_literal(uint8_t *out, const uint32_t *end, uint32_t length)
{
    return length ? put_code(out, length > 1, length, end - length, length) : out;
}

size_t greedy_encode(const uint32_t *pixels, uint32_t columns, uint32_t rows, uint8_t *codes)
{
    uint8_t *out = codes;
    for (uint32_t y = 0; y < rows; y++) {
        const uint32_t *row = pixels + (size_t)y * columns, *above = y ? row - columns : NULL;
        uint32_t literal = 0;
        for (uint32_t x = 0; x < columns;) {
            uint32_t copy = 0, repeat = 1;
            while (above && x + copy < columns && row[x + copy] == above[x + copy])
                copy++;
            while (x + repeat < columns && row[x + repeat] == row[x])
                repeat++;
            if (copy >= repeat || repeat >= 2) {
                out = flush_literal(out, row + x, literal);
                out = copy >= repeat ? put_code(out, 2, copy, NULL, 0) : put_code(out, 0, repeat, row + x, 1);
                literal = 0;
            } else {
                literal++;
            }
            x += MAX(copy, repeat);
        }
        out = flush_literal(out, row + columns, literal);
    }
    return put_code(out, 2, 0, NULL, 0) - codes;
}
