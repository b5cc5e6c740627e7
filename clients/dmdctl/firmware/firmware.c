#include "clients/dmdctl/firmware/firmware.h"

#include <string.h>

#define FLASH_BASE 0xF9000000U
#define TABLE_SIGNATURE 0x01234567U
#define TABLE_AT_DIRECTORY 0xB0
#define DIRECTORY_AT_COUNT 8
#define DIRECTORY_AT_SLOTS 12
#define SLOT_BYTES 8
#define DIRECTORY_BYTES (DIRECTORY_AT_SLOTS + SLOT_BYTES * FIRMWARE_MAX_IMAGES)

static const uint8_t directory_signature[] = {0x78, 0x56, 0x34, 0x12, 0x21, 0x43, 0x65, 0x87};

static uint8_t *slot_of(const struct firmware *firmware, size_t index)
{
    return firmware->data + firmware->directory + DIRECTORY_AT_SLOTS + SLOT_BYTES * index;
}

static size_t offset_at(const uint8_t *pointer)
{
    return read_u32(pointer) - FLASH_BASE;
}

static bool find_directory(struct firmware *firmware)
{
    static const size_t tables[] = {0x20000, 0x8000};
    for (size_t i = 0; i < COUNT_OF(tables); i++) {
        if (tables[i] + TABLE_AT_DIRECTORY + 4 > firmware->size ||
            read_u32(firmware->data + tables[i]) != TABLE_SIGNATURE)
            continue;
        firmware->directory = offset_at(firmware->data + tables[i] + TABLE_AT_DIRECTORY);
        return firmware->directory > tables[i] + TABLE_AT_DIRECTORY &&
               firmware->directory + DIRECTORY_AT_SLOTS <=
                   MIN(firmware->size, FIRMWARE_MAX_BYTES - DIRECTORY_BYTES) &&
               memcmp(firmware->data + firmware->directory, directory_signature,
                      sizeof directory_signature) == 0;
    }
    return false;
}

bool firmware_parse(struct firmware *firmware, uint8_t *data, size_t size, struct error *error)
{
    *firmware = (struct firmware){.data = data, .size = size};
    if (!find_directory(firmware))
        return fail(error, ERROR_INVALID,
                    "this is not a whole DLPC350 firmware; give the .bin file that came with the board (TI's "
                    "is DLPR350)");
    firmware->image_count = read_u32(data + firmware->directory + DIRECTORY_AT_COUNT);
    bool whole = firmware->image_count <=
                 MIN(FIRMWARE_MAX_IMAGES, (size - firmware->directory - DIRECTORY_AT_SLOTS) / SLOT_BYTES);
    for (uint32_t i = 0; whole && i < firmware->image_count; i++)
        whole = offset_at(slot_of(firmware, i)) + read_u32(slot_of(firmware, i) + 4) <= size;
    return whole || fail(error, ERROR_INVALID, "the firmware is cut short or damaged; fetch it again");
}

const uint8_t *firmware_image(const struct firmware *firmware, uint32_t index, size_t *size)
{
    *size = read_u32(slot_of(firmware, index) + 4);
    return firmware->data + offset_at(slot_of(firmware, index));
}

struct firmware firmware_without_images(const struct firmware *original, uint8_t *room)
{
    struct firmware firmware = {room, original->directory + DIRECTORY_BYTES, original->directory, 0};
    memcpy(room, original->data, original->directory + DIRECTORY_AT_COUNT);
    write_u32(room + firmware.directory + DIRECTORY_AT_COUNT, 0);
    memset(slot_of(&firmware, 0), 0xFF, DIRECTORY_BYTES - DIRECTORY_AT_SLOTS);
    return firmware;
}

bool firmware_add_image(struct firmware *firmware, const uint8_t *pixels, struct error *error)
{
    size_t size = splash_encode(pixels, firmware->data + firmware->size);
    if (firmware->image_count == FIRMWARE_MAX_IMAGES || firmware->size + size > FIRMWARE_MAX_BYTES)
        return fail(error, ERROR_LIMIT,
                    "only %u images of 24 planes fit, of a limit of %d images and 30 MiB; use fewer pictures "
                    "or bits, or plainer ones",
                    firmware->image_count, FIRMWARE_MAX_IMAGES);
    uint8_t *slot = slot_of(firmware, firmware->image_count++);
    write_u32(slot, FLASH_BASE + (uint32_t)firmware->size);
    write_u32(slot + 4, (uint32_t)size);
    write_u32(firmware->data + firmware->directory + DIRECTORY_AT_COUNT, firmware->image_count);
    firmware->size += size;
    return true;
}
