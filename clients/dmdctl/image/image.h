/* Decodes image files to brightness. It touches nothing but memory. docs/images.md gives the arithmetic. */
#pragma once

#include "lib/error.h"
#include "lib/orientation.h"

/* The most that one picture may take once decoded. */
#define IMAGE_MAX_BYTES (512 * MIB)

enum image_kind {
    IMAGE_BOOL,   /* held as uint8_t */
    IMAGE_8_BIT,  /* uint8_t */
    IMAGE_16_BIT, /* uint16_t */
    IMAGE_WIDE,   /* wider integers, held as double */
    IMAGE_FLOAT,  /* double */
    IMAGE_KINDS,
};

/* Rows from top to bottom, with no padding. Every sample is finite and not negative. */
struct image {
    uint32_t columns, rows;
    enum image_kind kind;
    void *samples;
};

static inline size_t image_sample_size(enum image_kind kind)
{
    return kind <= IMAGE_8_BIT ? 1 : kind == IMAGE_16_BIT ? 2 : sizeof(double);
}

static inline double image_sample(const struct image *image, size_t index)
{
    if (image->kind <= IMAGE_8_BIT)
        return ((const uint8_t *)image->samples)[index];
    if (image->kind == IMAGE_16_BIT)
        return ((const uint16_t *)image->samples)[index];
    return ((const double *)image->samples)[index];
}

/* Receives a file's pictures one at a time. Either function may refuse, which ends the decoding. */
struct image_sink {
    uint32_t flat_columns, flat_rows; /* the shape to give an array that has been flattened */
    /* Comes before any memory is spent on the picture. */
    bool (*expect)(struct image_sink *sink, uint32_t columns, uint32_t rows, struct error *error);
    /* The image lasts only for the call. */
    bool (*take)(struct image_sink *sink, const struct image *image, struct error *error);
};

/* Whether the data begins as one of the formats does. */
bool image_is_known(const uint8_t *data, size_t size);
bool image_decode(const uint8_t *data, size_t size, struct image_sink *sink, struct error *error);

/* Makes a copy, whose samples the caller frees. `orientation.invert` plays no part. */
bool image_turn(const struct image *image, struct orientation orientation, struct image *turned,
                struct error *error);
