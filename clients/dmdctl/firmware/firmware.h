/* A DLPC350's firmware file, which ends with a directory of images and the images themselves. */
#pragma once

#include "clients/dmdctl/firmware/splash.h"

#define FIRMWARE_MAX_IMAGES 256
#define FIRMWARE_MAX_BYTES (30 * MIB)

struct firmware {
    uint8_t *data;
    size_t size, directory;
    uint32_t image_count;
};

/* Borrows the data, and checks that every image lies within it. */
bool firmware_parse(struct firmware *firmware, uint8_t *data, size_t size, struct error *error);
const uint8_t *firmware_image(const struct firmware *firmware, uint32_t index, size_t *size);

/* Begins one in `room`, of FIRMWARE_MAX_BYTES + SPLASH_ROOM, with all that `original` has but its images. */
struct firmware firmware_without_images(const struct firmware *original, uint8_t *room);
bool firmware_add_image(struct firmware *firmware, const uint8_t *pixels, struct error *error);
