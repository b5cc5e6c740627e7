#include <string.h>

#include "daemon/device/stream.h"
#include "daemon/station/station.h"
#include "lib/clock.h"

/* The device's thread reports a lapse at once, so a loop that hears of it this late was not running. */
#define STALL (100 * MILLISECOND)

void station_drop_stream(struct station *station)
{
    stream_unref(station->stream);
    station->stream = NULL;
    station->stream_run = 0;
}

void station_open_stream(struct station *station, const struct command *command)
{
    if (command->notice.lease != station->tenancy.lease)
        return;
    station_drop_stream(station);
    station->stream = stream_ref(command->stream);
    station->stream_run = command->run_id;
}

void station_withdraw(struct station *station)
{
    device_end_lease(station->device, station->tenancy.lease, CAUSE_RELEASED);
    session_unref(station->tenancy.holder);
    station->tenancy = (struct tenancy){0};
}

static enum cause true_cause(struct station *station)
{
    struct lease *lease = device_lease(station->device);
    enum cause cause = lease_cause(lease, station->tenancy.lease);
    return cause == CAUSE_LEASE_LAPSED && monotonic_now() - lease_deadline(lease) > STALL ? CAUSE_LOOP_STALLED
                                                                                          : cause;
}

void station_end_lease(struct station *station, enum cause cause, const char *by)
{
    struct tenancy tenancy = station->tenancy;
    if (!tenancy.lease)
        return;
    device_end_lease(station->device, tenancy.lease, cause); /* first, and all the rest while it parks */

    /* A lease that never ran has no park to confirm, so the one before it may still be waiting for its own.
     */
    struct ending earlier = station->ending, *ending = &station->ending;
    *ending = (struct ending){tenancy.lease, tenancy.holder, true_cause(station), ""};
    describe_cause(ending->detail, sizeof ending->detail, ending->cause, tenancy.owner,
                   ending->cause == cause ? by : NULL, tenancy.duration);
    station->tenancy = (struct tenancy){0};
    station->leases_ended[ending->cause]++;
    station_drop_stream(station);
    if (tenancy.holder) {
        tenancy.holder->lost_device = station;
        memcpy(tenancy.holder->loss, ending->detail, sizeof tenancy.holder->loss);
        station_send_lease_ended(station);
    }
    bool keep_earlier = !tenancy.granted && earlier.lease;
    session_unref(keep_earlier ? ending->holder : earlier.holder);
    if (keep_earlier)
        *ending = earlier;
}

static bool refuse_as_held(const struct station *station, struct error *error)
{
    const struct tenancy *tenancy = &station->tenancy;
    if (tenancy->holder)
        return fail(error, ERROR_HELD,
                    "%s is held by %s (%s); wait for it, park it, or have an admin take it over",
                    station->settings.name, tenancy->owner, tenancy->holder->peer);
    int64_t left = lease_deadline(device_lease(station->device)) - monotonic_now();
    return fail(error, ERROR_HELD,
                "%s is held by a picture that %s has left for another %s; wait for it, park it, or have an "
                "admin take it over",
                station->settings.name, tenancy->owner, format_rough_duration(MAX(left, 0)).text);
}

/* The device's thread may have ended it, with the notice still on its way. */
static void notice_if_ended(struct station *station)
{
    enum cause cause = station->tenancy.lease
                           ? lease_cause(device_lease(station->device), station->tenancy.lease)
                           : CAUSE_NONE;
    if (cause != CAUSE_NONE)
        station_end_lease(station, cause, NULL);
}

bool station_check_available(struct station *station, struct error *error)
{
    if (*station->setup.host_is_suspending)
        return fail(error, ERROR_WRONG_STATE, "the host is going to sleep; try again when it has woken");
    if (station->stuck)
        return fail(error, ERROR_FAULT, "%s", station->now.detail);
    return station_check_safe(station, error);
}

bool station_grant(struct station *station, struct session *session, int64_t duration, bool take_over,
                   struct error *error)
{
    struct tenancy *tenancy = &station->tenancy;
    if (!station_check_available(station, error))
        return false;
    notice_if_ended(station);
    if (tenancy->holder == session)
        return fail(error, ERROR_HELD,
                    "this connection already holds %s; use that lease, or release it first",
                    station->settings.name);
    bool own_picture = tenancy->lease && !tenancy->holder && strcmp(tenancy->owner, session->name) == 0;
    if (tenancy->lease && !take_over && !own_picture && !tenancy->conditioning)
        return refuse_as_held(station, error);
    station_end_lease(station, CAUSE_TAKEN_OVER, session->name);
    *tenancy = (struct tenancy){
        .lease = ++station->last_lease, .holder = session_ref(session), .duration = duration};
    memcpy(tenancy->owner, session->name, sizeof tenancy->owner);
    return true;
}

void station_renew(struct station *station, const struct session *session, int64_t now)
{
    if (station->tenancy.holder == session)
        lease_renew(device_lease(station->device), now, station->tenancy.duration);
}

void station_detach(struct station *station, int64_t duration)
{
    session_unref(station->tenancy.holder);
    station->tenancy.holder = NULL;
    station->tenancy.duration = duration;
    lease_set_deadline(device_lease(station->device), monotonic_now() + duration);
    device_nudge(station->device);
}

bool station_check_holder(struct station *station, const struct session *session, uint64_t lease,
                          struct error *error)
{
    const struct tenancy *tenancy = &station->tenancy;
    const char *name = station->settings.name;
    notice_if_ended(station);
    if (tenancy->holder && tenancy->holder == session && (lease == 0 || lease == tenancy->lease))
        return true;
    if (session->lost_device == station)
        return fail(error, ERROR_NO_LEASE, "the lease on %s has ended: %s; acquire it again to go on", name,
                    session->loss);
    if (tenancy->lease && tenancy->holder != session)
        return fail(error, ERROR_NO_LEASE, "%s is held by %s, not by this connection; acquire it first", name,
                    tenancy->owner);
    return fail(error, ERROR_NO_LEASE, "this connection has no such lease on %s; acquire it first", name);
}
