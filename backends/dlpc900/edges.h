/* Where an image's pixels differ from their neighbours. Run-length codes depend on nothing else, so an
 * image can be sized and parsed from its packed planes, at a bit a pixel, before any pixel is assembled. */
#pragma once

#include "lib/base.h"

#define IMAGE_PLANES 24
#define MAX_ROWS 1600
#define MAX_ROW_WORDS 48 /* 3072 columns */

/* The same rectangle of up to 24 packed planes. */
struct image {
    const uint8_t *planes[IMAGE_PLANES];
    uint32_t plane_count;
    uint32_t first_column, columns, rows;
    size_t row_bytes;
};

/* A row's edges start at the byte that holds the first column, so this many bits come before it. */
static inline uint32_t image_lead(const struct image *image)
{
    return image->first_column % 8;
}

static inline size_t image_span_bytes(const struct image *image)
{
    return (image_lead(image) + image->columns + 7) / 8;
}

static inline size_t image_span_words(const struct image *image)
{
    return (image_span_bytes(image) + 7) / 8;
}

static inline size_t image_row_offset(const struct image *image, uint32_t row)
{
    return row * image->row_bytes + image->first_column / 8;
}

/* A bit a pixel; the most significant bit of a word is its leftmost. */
struct row_edges {
    uint64_t left[MAX_ROW_WORDS];  /* it differs from the pixel to its left */
    uint64_t above[MAX_ROW_WORDS]; /* it differs from the one above, as all of row 0 does */
};

/* Returns false if the row repeats the one above. `left` is then untouched, and so still true for a caller
 * that works down the image. Uses AVX2 if there is any. */
bool edges_find(const struct image *image, uint32_t row, struct row_edges *edges);
bool edges_find_portable(const struct image *image, uint32_t row, struct row_edges *edges);
