/* Packs pictures into one XRGB8888 video frame. */
#pragma once

#include "lib/sequence.h"

#define FRAME_PLANES 24

enum frame_layout {
    LAYOUT_GREY,    /* one picture, as grey levels */
    LAYOUT_PACKED,  /* bit planes one after another, in the order green, red, blue */
    LAYOUT_ALIGNED, /* the same, but 5 and 7 bits lie at the top of 6 and 8, as a DLPC350 has them */
};

uint32_t frame_first_plane(enum frame_layout layout, uint32_t slot, uint32_t depth);

/* A picture with no pattern is black. Each row of `pixels` needs room for a multiple of 8. */
void frame_pack(enum frame_layout layout, const struct picture *pictures, size_t count,
                const struct model *model, uint8_t *pixels, size_t pitch);
