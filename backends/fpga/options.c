/* The keys of an fpga device's section in the configuration. */
#include <stdlib.h>
#include <string.h>

#include "backends/fpga/internal.h"
#include "lib/units.h"

#define SHORTEST_WATCHDOG (20 * MILLISECOND)
#define LONGEST_WATCHDOG (20 * SECOND)

static bool set_card(struct backend *backend, const char *value, struct error *error)
{
    struct fpga *fpga = fpga_of(backend);
    if (value[0] != '/')
        return fail(error, ERROR_INVALID,
                    "'%s' is not a card; give what its nodes' paths begin with, such as /dev/xdma0", value);
    free(fpga->prefix);
    fpga->prefix = strdup(value);
    return fpga->prefix || fail_no_memory(error);
}

static bool set_watchdog(struct backend *backend, const char *value, struct error *error)
{
    int64_t *period = &fpga_of(backend)->watchdog_ns;
    return parse_duration(value, period, error) &&
           ((*period >= SHORTEST_WATCHDOG && *period <= LONGEST_WATCHDOG) ||
            fail(error, ERROR_LIMIT, "the watchdog cannot be %s; give from %s to %s", value,
                 format_duration(SHORTEST_WATCHDOG).text, format_duration(LONGEST_WATCHDOG).text));
}

void fpga_set_modulation(struct capabilities *capabilities, bool modulates_light)
{
    capabilities->modulates_light = modulates_light;
    for (int depth = 2; depth <= MAX_DEPTH; depth++)
        capabilities->min_exposure_ns[depth - 1] =
            capabilities->min_exposure_ns[0] * (modulates_light ? depth : (1 << depth) - 1);
}

static bool set_modulated_light(struct backend *backend, const char *value, struct error *error)
{
    bool modulated;
    if (!parse_switch(value, &modulated, error))
        return false;
    fpga_set_modulation(&backend->capabilities, modulated);
    return true;
}

static bool set_reset_group(struct backend *backend, const char *value, struct error *error)
{
    static const int64_t sweep_ticks[] = {4 * FPGA_QUAD_TICKS, 8 * FPGA_DUAL_TICKS, 15 * FPGA_SINGLE_TICKS};
    int choice;
    if (!parse_choice(value, (const char *const[]){"quad", "dual", "single", NULL}, &choice, error))
        return false;
    fpga_of(backend)->group = choice;
    backend->capabilities.rolling_ns = sweep_ticks[choice] * FPGA_TICK_NS;
    return true;
}

const struct backend_option fpga_options[] = {
    {"card", set_card},
    {"watchdog", set_watchdog},
    {"modulated_light", set_modulated_light},
    {"reset_group", set_reset_group},
    {NULL, NULL},
};
