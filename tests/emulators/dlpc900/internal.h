/* Between the parts of the emulator. */
#pragma once

#include "tests/emulators/dlpc900/emulator.h"

#define US INT64_C(1000)
#define MS (1000 * US)
#define STANDBY_SILENCE (123000 * MS)

enum { VIDEO, PRE_STORED, VIDEO_PATTERN, ON_THE_FLY };

/* As command 0x0100 reports them. */
enum {
    ACCEPTED = 0,
    DEVICE_FAILURE = 2,
    UNKNOWN_COMMAND = 3,
    WRONG_MODE = 5,
    BAD_PARAMETER = 6,
    BAD_BIT_NUMBER = 10,
    NOT_IN_FLASH = 11,
    BAD_DARK_TIME = 12,
    BAD_DELAY = 13,
    BAD_EXPOSURE = 14,
    BAD_PATTERN_NUMBER = 15,
    BAD_DEFINITION = 16,
};

struct request {
    int flags, command;
    const uint8_t *data;
    size_t size;
};

static inline uint32_t little_endian(const uint8_t *bytes, int count)
{
    uint32_t number = 0;
    while (count--)
        number = number * 256 + bytes[count];
    return number;
}

static inline struct emulator *emulator_of(struct hid_device *device)
{
    return (struct emulator *)device;
}

/* Records the broken rule, and returns `code`. */
int violate(struct emulator *emulator, int code, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Each returns an error code. */
int obey_read(struct emulator *emulator, const struct request *request, uint8_t *reply, size_t *size);
int obey_write(struct emulator *emulator, const struct request *request);
int define_entry(struct emulator *emulator, const struct request *request);
int configure_lut(struct emulator *emulator, const struct request *request);
int reorder_lut(struct emulator *emulator, const struct request *request);
int begin_image(struct emulator *emulator, const struct request *request);
int continue_image(struct emulator *emulator, const struct request *request);
int start_sequencer(struct emulator *emulator);

/* Where a setting is stored, or NULL if the command is not one. */
uint8_t *find_setting(struct emulator *emulator, int command, size_t *size);
int shortest_exposure_us(const struct emulator *emulator, int depth);
bool video_is_locked(const struct emulator *emulator);
bool sequencer_is_running(const struct emulator *emulator);
void note_led_drive(struct emulator *emulator);
void obey_console(struct hid_device *device, const char *line, int64_t now, FILE *answer);
