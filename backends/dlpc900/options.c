/* The keys of a dlpc900 device's section in the configuration. */
#include "backends/dlpc900/internal.h"
#include "lib/units.h"

static bool set_port(struct backend *backend, const char *value, struct error *error)
{
    return usb_parse_port(value, &dlpc900_of(backend)->port, error);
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

static bool set_connector(struct backend *backend, const char *value, struct error *error)
{
    return feed_set_connector(&dlpc900_of(backend)->streaming.feed, value, error);
}

static bool set_refresh(struct backend *backend, const char *value, struct error *error)
{
    return output_set_refresh(&dlpc900_of(backend)->streaming.feed.output, value, error);
}

static bool set_video_input(struct backend *backend, const char *value, struct error *error)
{
    int choice;
    if (!parse_choice(value, (const char *const[]){"hdmi", "displayport", NULL}, &choice, error))
        return false;
    dlpc900_of(backend)->streaming.receiver = RECEIVER_HDMI + choice;
    return true;
}

const struct backend_option dlpc900_options[] = {
    {"port", set_port},
    {"led_ceiling", backend_set_led_ceiling},
    {"led_polarity", set_led_polarity},
    {"start_input", set_start_input},
    {"connector", set_connector},
    {"refresh", set_refresh},
    {"video_input", set_video_input},
    {NULL, NULL},
};
