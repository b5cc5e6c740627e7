/* A DLPC350's firmware file. A whole one is too long to mutate, so an input gives where its contents begin,
 * and how often its last bytes repeat. An image that can be read must come back the same from a new firmware.
 */
#include "clients/dmdctl/firmware/firmware.h"

#include <stdlib.h>
#include <string.h>

#include "tests/fuzz/fuzz.h"

#define START_UNIT 0x8000
#define MOST_REPEATS 2048

static uint8_t pixels[SPLASH_PIXEL_BYTES];

static uint8_t *expand(struct input input, size_t *size)
{
    size_t start = take_number(&input, 1) % 5 * START_UNIT, tail = take_number(&input, 1);
    size_t repeats = take_number(&input, 2) % MOST_REPEATS;
    tail = MIN(tail, input.size);
    *size = start + input.size + tail * repeats;
    uint8_t *file = calloc(MAX(*size, 1), 1), *end = mempcpy(file + start, input.data, input.size);
    while (repeats--)
        end = mempcpy(end, input.data + input.size - tail, tail);
    return file;
}

static bool decode(const struct firmware *firmware, uint32_t index, uint8_t *out, struct error *error)
{
    size_t size;
    const uint8_t *image = firmware_image(firmware, index, &size);
    return splash_decode(image, size, out, error) && splash_compression(image);
}

static void check_round_trip(const struct firmware *original)
{
    static uint8_t room[FIRMWARE_MAX_BYTES + SPLASH_ROOM], again[SPLASH_PIXEL_BYTES];
    struct error error;
    struct firmware built = firmware_without_images(original, room), read;
    require(firmware_add_image(&built, pixels, &error));
    require(firmware_parse(&read, built.data, built.size, &error) && read.image_count == 1);
    require(decode(&read, 0, again, &error) && memcmp(pixels, again, sizeof pixels) == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct error error;
    struct firmware firmware;
    uint8_t *file = expand((struct input){data, size}, &size);
    if (EXPLAINED(firmware_parse(&firmware, file, size, &error)))
        for (uint32_t i = 0; i < firmware.image_count; i++)
            if (EXPLAINED(decode(&firmware, i, pixels, &error))) {
                check_round_trip(&firmware);
                break;
            }
    free(file);
    return 0;
}
