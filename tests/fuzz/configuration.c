/* The daemon's configuration file, and through it every kind of value: units, addresses, light sources,
 * derating curves, commands and each backend's options. */
#include <math.h>

#include "daemon/config/config.h"
#include "tests/fuzz/fuzz.h"

static void check_duration_reads_back(int64_t duration)
{
    struct error error;
    int64_t read;
    require(duration == NEVER ||
            (parse_duration(format_duration(duration).text, &read, &error) && read == duration));
}

/* A figure that is not a number would pass every limit. */
static void check_light(const struct device_config *device)
{
    struct error error;
    const struct care_settings *care = &device->care;
    struct budget budget = light_budget(device->backend->capabilities.model, &care->light, care->terms);
    require(budget.absorbed_w >= 0 && budget.rise_c >= 0);
    for (size_t i = 0; i < budget.limit_count; i++)
        require(!budget.limits[i].checked || !isnan(budget.limits[i].value));
    EXPLAINED(budget_check(&budget, &error));
}

static void check_device(const struct device_config *device)
{
    check_duration_reads_back(device->settings.policy.power_down_after);
    check_duration_reads_back(device->settings.policy.max_detach);
    check_light(device);
    for (int tenths = 5; device->care.derating.count && tenths <= 10; tenths++)
        require(isfinite(derating_limit(&device->care.derating, tenths / 10.0)));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct config config;
    config_init(&config);
    bool sound = config_read(&config, as_file((struct input){data, size}));
    for (size_t i = 0; sound && i < config.device_count; i++)
        check_device(&config.devices[i]);
    config_release(&config);
    return 0;
}
