/* Requests that take a device and give it up. */
#include <string.h>

#include "daemon/requests/handlers.h"
#include "daemon/station/describe.h"

static int64_t as_duration(uint64_t nanoseconds)
{
    return (int64_t)MIN(nanoseconds, INT64_MAX);
}

static bool reply_with_lease(struct request *request, struct error *error)
{
    struct station *station = request->station;
    struct device_message device;
    Dmdd__Lease lease = DMDD__LEASE__INIT;
    lease.id = request->order.command.notice.lease;
    if (!station_check_holder(station, request->session, lease.id, error))
        return false;
    station->tenancy.granted = true;
    lease.duration_ns = (uint64_t)station->tenancy.duration;
    lease.device = describe_device(&device, station);
    log_line(LOG_INFO, ABOUT(.device = station->settings.name, .client = request->session->name),
             "held by %s (%s), with a lease of %s", request->session->name, request->session->peer,
             format_duration(station->tenancy.duration).text);
    return REPLY_WITH(request, LEASE, lease, &lease);
}

static void acquire_refused(struct request *request)
{
    if (request->station->tenancy.lease == request->order.command.notice.lease)
        station_withdraw(request->station);
}

bool handle_acquire(struct request *request, struct error *error)
{
    const Dmdd__Acquire *acquire = request->message->acquire;
    struct station *station = request->station;
    struct command *command = &request->order.command;
    command->lease_ns = acquire->lease_ns ? as_duration(acquire->lease_ns) : LEASE_DEFAULT;
    if (command->lease_ns < LEASE_SHORTEST || command->lease_ns > LEASE_LONGEST)
        return fail(error, ERROR_LIMIT, "a lease of %s is not allowed; ask for %s to %s",
                    format_duration(command->lease_ns).text, format_duration(LEASE_SHORTEST).text,
                    format_duration(LEASE_LONGEST).text);
    if (acquire->take_over && request->session->role < ROLE_ADMIN)
        return fail(
            error, ERROR_DENIED,
            "only an admin may take a device over; park it and then acquire it, or use an admin's key");
    if (!station_grant(station, request->session, command->lease_ns, acquire->take_over, error))
        return false;
    command->notice.lease = station->tenancy.lease;
    memcpy(command->owner, request->session->name, sizeof command->owner);
    request->refused = acquire_refused;
    return request_command(request, COMMAND_ACQUIRE, reply_with_lease);
}

static bool park(struct request *request, enum cause cause, const char *by, struct error *error)
{
    station_end_lease(request->station, cause, by);
    if (request->station->stuck)
        return fail(error, ERROR_FAULT, "cannot confirm that the mirrors are parked: %s",
                    request->station->now.detail);
    request->order.command.notice.lease = 0;
    return request_command(request, COMMAND_PARK, reply_with_device);
}

static bool finish_detaching(struct request *request, struct error *error)
{
    int64_t duration = as_duration(request->message->release->detach_ns);
    if (!station_check_holder(request->station, request->session, request->order.command.notice.lease, error))
        return false;
    station_detach(request->station, duration);
    log_line(LOG_INFO, ABOUT(.device = request->station->settings.name, .client = request->session->name),
             "%s left its picture for %s", request->session->name, format_duration(duration).text);
    return reply_with_device(request, error);
}

bool handle_release(struct request *request, struct error *error)
{
    const struct device_settings *settings = &request->station->settings;
    int64_t duration = as_duration(request->message->release->detach_ns);
    if (duration == 0)
        return park(request, CAUSE_RELEASED, NULL, error);
    if (settings->policy.max_detach == 0)
        return fail(error, ERROR_DENIED,
                    "%s lets no picture outlive its client; stay connected, or set max_detach for it in the "
                    "daemon's configuration",
                    settings->name);
    if (duration > settings->policy.max_detach)
        return fail(error, ERROR_LIMIT, "%s is above %s's max_detach of %s; ask for less",
                    format_duration(duration).text, settings->name,
                    format_duration(settings->policy.max_detach).text);
    return request_command(request, COMMAND_DETACH, finish_detaching);
}

bool handle_park(struct request *request, struct error *error)
{
    request->order.command.power_down = request->message->park->power_down;
    if (request->message->park->power_down)
        log_activity(request, "asked for a power-down");
    return park(request, CAUSE_REQUESTED, request->session->name, error);
}

bool handle_cancel(struct request *request, struct error *error)
{
    (void)error;
    device_cancel(request->station->device, request->serial);
    return request_succeed(request);
}
