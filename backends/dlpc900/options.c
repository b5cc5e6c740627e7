/* The keys of a dlpc900 device's section in the configuration. */
#include <string.h>

#include "backends/dlpc900/internal.h"
#include "lib/units.h"

static bool set_port(struct backend *backend, const char *value, struct error *error)
{
    return usb_parse_port(value, &dlpc900_of(backend)->port, error);
}

static bool set_led_ceiling(struct backend *backend, const char *value, struct error *error)
{
    char text[64], *rest = NULL;
    uint64_t levels[MAX_LIGHTS + 1];
    size_t count = 0;
    bool whole = snprintf(text, sizeof text, "%s", value) < (int)sizeof text;
    for (char *word = strtok_r(text, ", \t", &rest); word && count <= MAX_LIGHTS;
         word = strtok_r(NULL, ", \t", &rest))
        if (!parse_count(word, 0, UINT8_MAX, &levels[count++], error))
            return false;
    if (!whole || (count != 1 && count != MAX_LIGHTS))
        return fail(error, ERROR_INVALID,
                    "'%s' is not a ceiling; give one level from 0 to 255, or three: red, green, blue", value);
    for (size_t i = 0; i < MAX_LIGHTS; i++)
        backend->capabilities.max_light_level[i] = levels[i % count];
    return true;
}

static bool set_led_polarity(struct backend *backend, const char *value, struct error *error)
{
    int choice;
    if (!parse_choice(value, (const char *const[]){"as-found", "normal", "inverted", NULL}, &choice, error))
        return false;
    dlpc900_of(backend)->loader.lighting.polarity = choice;
    return true;
}

static bool set_start_input(struct backend *backend, const char *value, struct error *error)
{
    uint64_t input;
    if (!parse_count(value, 1, 2, &input, error))
        return false;
    backend->capabilities.unrolls_triggered_start = input == 1;
    return true;
}

const struct backend_option dlpc900_options[] = {
    {"port", set_port},
    {"led_ceiling", set_led_ceiling},
    {"led_polarity", set_led_polarity},
    {"start_input", set_start_input},
    {NULL, NULL},
};
