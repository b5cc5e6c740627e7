/* park and power-down. */
#include "clients/dmdctl/commands.h"
#include "clients/dmdctl/describe.h"
#include "clients/dmdctl/session.h"
#include "lib/units.h"

COMMAND(park)
{
    dmd_device *device = session_device(invocation->parts, error);
    struct dmd_device_status *status;
    if (!device || !check(dmd_park(device, 0, &status), error))
        return false;
    report_state(invocation->parts->json.given, status);
    return true;
}

static bool await_power_down(dmd_client *client, dmd_device *device, struct dmd_device_status **status,
                             struct error *error)
{
    if ((*status)->state == DMD_STATE_POWERING_DOWN)
        tell("%s: powering down, %s left", (*status)->name,
             format_rough_duration((*status)->time_left_ns).text);
    bool good = check(dmd_watch(client, (*status)->name, 1), error);
    while (good && (*status)->state == DMD_STATE_POWERING_DOWN) {
        dmd_free(dmd_next_event(client, DMD_FOREVER));
        dmd_free(*status);
        *status = dmd_get_device_status(device);
        good = check(*status, error);
    }
    if (good && (*status)->state != DMD_STATE_POWERED_DOWN)
        return fail(error, ERROR_WRONG_STATE,
                    "'%s' is %s, and not powered down; do not cut the power, and see `dmdctl status`",
                    (*status)->name, dmd_state_name((*status)->state));
    return good;
}

COMMAND(power_down)
{
    const struct options *options = invocation->parts;
    dmd_device *device = session_device(options, error);
    struct dmd_device_status *status;
    if (!device || !check(dmd_park(device, DMD_POWER_DOWN, &status), error))
        return false;
    if (options->wait.number && !await_power_down(session_connect(options, error), device, &status, error)) {
        dmd_free(status);
        return false;
    }
    report_state(options->json.given, status);
    return true;
}
