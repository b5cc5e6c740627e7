/* A mistake here burns LEDs, so currents are left alone unless a run asks, and every mask is checked. */
#include "backends/dlpc350/chip.h"

#define MOST_AMPS 4.3

/* On TI's board. */
static double amps_of(int led, unsigned level)
{
    static const double offset[] = {0.4495, 0.3587, 0.1529}, slope[] = {0.0175, 0.0181, 0.0160};
    return offset[led] + slope[led] * level;
}

static uint8_t convert(const struct chip *chip, int64_t value)
{
    return (uint8_t)(chip->led_bytes_inverted ? 255 - value : value);
}

bool leds_read(struct chip *chip, struct error *error)
{
    struct usb_values polarity, bytes;
    if (!chip_read(chip, &C350_LED_POLARITY, &polarity, error) ||
        !chip_read(chip, &C350_LED_CURRENT, &bytes, error))
        return false;
    chip->led_bytes_inverted = chip->led_sense_is_normal == (bool)polarity.of[0];
    for (int led = 0; led < MAX_LIGHTS; led++)
        chip->levels[led] = convert(chip, bytes.of[led]);
    return true;
}

static bool check_mask(const uint8_t levels[MAX_LIGHTS], unsigned mask, struct error *error)
{
    double amps = 0;
    for (int led = 0; led < MAX_LIGHTS; led++)
        amps += mask >> led & 1 ? amps_of(led, levels[led]) : 0;
    return amps <= MOST_AMPS || fail(error, ERROR_LIMIT,
                                     "those LEDs together would draw %.1f A at the levels %u, %u, %u, and "
                                     "the limit is %g A; light fewer, or lower their levels",
                                     amps, levels[0], levels[1], levels[2], MOST_AMPS);
}

bool leds_prepare(struct chip *chip, const struct sequence *sequence, struct error *error)
{
    const struct playback *playback = &sequence->playback;
    if (!leds_read(chip, error))
        return false;
    const uint8_t *levels = playback->sets_light_levels ? playback->light_levels : chip->levels;
    for (uint32_t i = 0; i < sequence->step_count; i++)
        if (!check_mask(levels, sequence->steps[i].lights, error))
            return fail_in(error, "step %u", i);
    return chip_set(chip, &C350_LED_ENABLE, VALUES(0, true), error) &&
           (!playback->sets_light_levels ||
            chip_set(chip, &C350_LED_CURRENT,
                     VALUES(convert(chip, levels[0]), convert(chip, levels[1]), convert(chip, levels[2])),
                     error));
}
