/* Writes what a command was asked to save. The path "-" means standard output. */
#pragma once

#include "clients/c/dmdclient.h"
#include "lib/error.h"

/* Grey, with the top level as white: 8 bits, or 16 for a picture of 16 planes. */
bool write_png(const char *path, const struct dmd_picture *picture, struct error *error);
/* From a byte each of red, green and blue. */
bool write_colour_png(const char *path, const void *pixels, uint32_t columns, uint32_t rows,
                      struct error *error);
bool write_bytes(const char *path, const void *data, size_t size, struct error *error);
bool write_text(const char *path, const char *text, struct error *error);
