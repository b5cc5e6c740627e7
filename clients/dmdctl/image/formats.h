/* The decoders, and what they share. */
#pragma once

#include "clients/dmdctl/image/image.h"

bool decode_bmp(const uint8_t *data, size_t size, struct image_sink *sink, struct error *error);
bool decode_npy(const uint8_t *data, size_t size, struct image_sink *sink, struct error *error);
bool decode_png(const uint8_t *data, size_t size, struct image_sink *sink, struct error *error);
bool decode_pnm(const uint8_t *data, size_t size, struct image_sink *sink, struct error *error);
bool decode_tiff(const uint8_t *data, size_t size, struct image_sink *sink, struct error *error);

/* Checks the size, asks the sink, and makes a black image. */
bool image_begin(struct image_sink *sink, struct image *image, uint64_t columns, uint64_t rows,
                 enum image_kind kind, struct error *error);
/* Hands the image over if it is `whole`, and frees it. */
bool image_finish(struct image_sink *sink, struct image *image, bool whole, struct error *error);

#define fail_truncated(error) fail(error, ERROR_INVALID, "the file is truncated; copy or export it again")
#define fail_damaged(error, format, ...)                                                                     \
    fail(error, ERROR_INVALID, "the file is damaged or truncated (" format "); copy or export it again",     \
         ##__VA_ARGS__)
#define fail_unsupported(error, format, ...)                                                                 \
    fail(error, ERROR_UNSUPPORTED, format " cannot be read; export the picture as a grey PNG", ##__VA_ARGS__)
