/* The yardstick: a plain, scalar packer and Enhanced RLE encoder with the greedy rule of TI's own. */
#pragma once

#include "backends/dlpc900/edges.h"

/* A word for each pixel of the image's rectangle. */
void greedy_pack(const struct image *image, uint32_t *pixels);
/* Returns the size of the data, with no header. `codes` needs room for 4 bytes a pixel, and 3 more. */
size_t greedy_encode(const uint32_t *pixels, uint32_t columns, uint32_t rows, uint8_t *codes);
