/* Validates the tables, and plays those that come from flash. */
#include "tests/emulators/dlpc350/emulator.h"

static const uint32_t shortest_us[] = {0, 235, 700, 1570, 1700, 2000, 2500, 4500, 8333};
static const int numbers[] = {0, 24, 12, 8, 6, 4, 4, 3, 3};

struct meaning meaning_of(uint32_t word)
{
    int number = (int)(word >> 2 & 63), depth = (int)(word >> 8 & 15);
    int plane = depth == 5 ? 6 * number + 1 : depth == 7 ? 8 * number + 1 : depth * number;
    return (struct meaning){(int)(word & 3), number,         depth,         (int)(word >> 12 & 7),
                            plane,           word >> 17 & 1, word >> 18 & 1};
}

struct entry entry_at(const struct chip *chip, int index)
{
    return chip->variable ? chip->entries[index]
                          : (struct entry){chip->entries[index].word, chip->exposure_us, chip->period_us};
}

static uint8_t validate_entry(const struct chip *chip, int index)
{
    struct entry entry = entry_at(chip, index);
    struct meaning is = meaning_of(entry.word),
                   next = meaning_of(chip->entries[(index + 1) % chip->entry_count].word);
    uint32_t dark_us = entry.period_us - entry.exposure_us;
    if (is.depth < 1 || is.depth > 8 || is.number >= numbers[is.depth])
        return 2;
    if (entry.exposure_us < shortest_us[is.depth] || entry.period_us < entry.exposure_us ||
        (chip->source == 0 && dark_us))
        return 1;
    return (!is.clears && (next.trigger == 1 || next.trigger == 2) ? 8 : 0) |
           (dark_us && dark_us <= 230 ? 16 : 0);
}

uint8_t validate(struct emulator *emulator)
{
    const struct chip *chip = &emulator->chip;
    uint8_t bits = 0;
    if (!chip->configured || chip->mailbox || chip->entries_written != chip->entry_count ||
        (chip->source == 3 && chip->images_written != chip->image_count))
        return violate(emulator,
                       "a validation came, but the tables have not been sent whole since the last stop");
    for (int i = 0; i < chip->entry_count; i++)
        bits |= validate_entry(chip, i);
    return bits;
}

static double amps(const struct chip *chip, int leds)
{
    const uint8_t *byte = chip->led_current;
    return (leds & 1 ? 0.4495 + 0.0175 * (255 - byte[0]) : 0) +
           (leds & 2 ? 0.3587 + 0.0181 * (255 - byte[1]) : 0) +
           (leds & 4 ? 0.1529 + 0.0160 * (255 - byte[2]) : 0);
}

/* What validation does not notice. */
static const char *fault_in_entries(const struct emulator *emulator)
{
    const struct chip *chip = &emulator->chip;
    int swaps = 0;
    int64_t shown_us = 0;
    for (int i = 0; i < chip->entry_count; i++) {
        struct entry entry = entry_at(chip, i);
        struct meaning is = meaning_of(entry.word);
        if (amps(chip, is.leds) > 4.3)
            return "the LEDs would burn";
        if (is.clears != (entry.period_us > entry.exposure_us) || (i == 0 && (!is.swaps || is.trigger == 3)))
            return "an entry's flags are wrong";
        if (is.swaps && chip->source == 3 &&
            (swaps == chip->image_count || chip->images[swaps] >= emulator->given.flash_images))
            return "an image is missing";
        if (is.swaps && i > 0 && chip->image_count > 2 && shown_us <= 1000L * emulator->given.load_ms)
            return "an image cannot load in time";
        swaps += is.swaps;
        shown_us = (is.swaps ? 0 : shown_us) + entry.period_us;
    }
    return swaps == chip->image_count ? NULL : "the swaps and the images differ in number";
}

bool start(struct emulator *emulator)
{
    struct chip *chip = &emulator->chip;
    const char *fault = fault_in_entries(emulator);
    if (!chip->validated || chip->validation & 3 || chip->parked || chip->run)
        fault = "it is not validated, parked, or running already";
    else if (chip->trigger_mode != (chip->source == 0 ? (chip->variable ? 4 : 0) : (chip->variable ? 3 : 1)))
        fault = "the trigger mode does not suit the source or the table";
    else if (chip->source == 0 && (chip->input != 0x08 || !chip->repeats))
        fault = "the input is not HDMI, or the table does not repeat";
    if (fault)
        return violate(emulator, "a start came, but %s", fault);
    chip->run = 2;
    chip->next = chip->swaps = emulator->shown = chip->triggered = 0;
    chip->due = emulator->now;
    return true;
}

static bool waits(const struct chip *chip)
{
    int trigger = meaning_of(chip->entries[chip->next % chip->entry_count].word).trigger;
    return (trigger == 1 || trigger == 2) && !chip->triggered;
}

void advance(struct emulator *emulator, int64_t now)
{
    struct chip *chip = &emulator->chip;
    emulator->now = now;
    while (chip->run && chip->source == 3 && chip->due <= now) {
        if (!chip->repeats && chip->next == chip->pattern_count)
            chip->run = 0;
        if (!chip->run || waits(chip))
            return;
        struct entry entry = entry_at(chip, chip->next++ % chip->entry_count);
        chip->swaps += meaning_of(entry.word).swaps;
        if (emulator->shown < HISTORY)
            emulator->history[emulator->shown++] =
                (struct showing){chip->due, chip->images[(chip->swaps - 1) % chip->image_count], entry};
        chip->due += entry.period_us * US;
        chip->triggered = false;
    }
}

void pulse(struct emulator *emulator)
{
    struct chip *chip = &emulator->chip;
    if (!chip->run || !waits(chip) || emulator->now < chip->due)
        return;
    chip->triggered = true;
    chip->due = emulator->now + little_endian(chip->trigger_delay, 4) * INT64_C(107136) / 1000;
}
