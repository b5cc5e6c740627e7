/* Decides which tile lies in which slot of card memory. A tile stays until its slot is wanted, the one that
 * has been unused longest going first, and never while it is pinned. */
#pragma once

#include "lib/pattern.h"

/* FPGA_TILE_ROWS rows of one plane, or what is left of it. */
struct fpga_tile {
    struct pattern *pattern;
    uint32_t plane, number;
};

struct fpga_cache;

/* It gives out the slots from 1 to `slot_count` - 1. NULL if there is no memory. */
struct fpga_cache *fpga_cache_new(uint32_t slot_count);
void fpga_cache_free(struct fpga_cache *cache);

/* Pins the tile's slot, and says whether the tile has yet to be put there, as one with no id always has.
 * Gives 0 if every slot is pinned. */
uint16_t fpga_cache_pin(struct fpga_cache *cache, const struct fpga_tile *tile, bool *missing);
void fpga_cache_unpin(struct fpga_cache *cache, uint16_t number);
uint32_t fpga_cache_unpinned(const struct fpga_cache *cache);
