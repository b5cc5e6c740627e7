/* Requests that only look. */
#include <stdlib.h>

#include "daemon/requests/handlers.h"
#include "daemon/station/describe.h"
#include "lib/clock.h"

bool handle_ping(struct request *request, struct error *error)
{
    (void)error;
    return request_succeed(request);
}

bool reply_with_device(struct request *request, struct error *error)
{
    struct device_message device;
    (void)error;
    return REPLY_WITH(request, DEVICE, device, describe_device(&device, request->station));
}

static bool concerns(const struct request *request, const struct station *station)
{
    return !request->station || request->station == station;
}

bool handle_get_status(struct request *request, struct error *error)
{
    struct server *server = request->server;
    struct device_message messages[MAX_DEVICES];
    Dmdd__DeviceStatus *devices[MAX_DEVICES];
    Dmdd__Status status = DMDD__STATUS__INIT;
    (void)error;
    status.devices = devices;
    for (size_t i = 0; i < server->station_count; i++)
        if (concerns(request, server->stations[i]))
            devices[status.n_devices++] = describe_device(&messages[i], server->stations[i]);
    status.connections = (uint32_t)server->client_count;
    status.pattern_count = server->store.count;
    status.pattern_bytes = server->store.used;
    status.pattern_budget_bytes = server->store.budget;
    return REPLY_WITH(request, STATUS, status, &status);
}

bool handle_get_clock(struct request *request, struct error *error)
{
    Dmdd__Clock clock = DMDD__CLOCK__INIT;
    (void)error;
    clock.now_at_ns = wall_now();
    return REPLY_WITH(request, CLOCK, clock, &clock);
}

bool handle_watch(struct request *request, struct error *error)
{
    (void)error;
    for (size_t i = 0; i < request->server->station_count; i++) {
        struct station *station = request->server->stations[i];
        if (concerns(request, station))
            station_send_history(station, request->session, request->message->watch->recent);
    }
    request->session->watching |= request->station ? request->station->setup.bit : UINT64_MAX;
    return request_succeed(request);
}

static bool render_snapshot(struct request *request, struct error *error)
{
    struct orientation back = orientation_inverse(request->station->settings.orientation);
    back.invert &= request->view.picture.depth > 0; /* darkness is no one's picture */
    struct pattern *on_mirrors = view_render(&request->view, request->station->model);
    struct pattern *as_sent = on_mirrors ? orientation_apply(back, on_mirrors) : NULL;
    bool rendered = as_sent ? request_keep_pattern(request, as_sent, error) : fail_no_memory(error);
    pattern_unref(on_mirrors);
    pattern_unref(as_sent);
    return rendered;
}

static bool reply_with_snapshot(struct request *request, struct error *error)
{
    Dmdd__Picture picture;
    size_t count;
    (void)error;
    return REPLY_WITH(request, PICTURE, picture,
                      describe_picture(&picture, request_patterns(request, &count)[0]));
}

bool handle_get_snapshot(struct request *request, struct error *error)
{
    struct station *station = request->station;
    struct device_glimpse glimpse;
    device_glimpse(station->device, &glimpse, &request->view);
    if (!station->tenancy.lease) {
        enum state state =
            station->now.change.owner[0] ? STATE_PARKED : station->now.change.state; /* or about to be */
        return fail(error, ERROR_WRONG_STATE, "%s is %s, so there is no picture; show one first",
                    station->settings.name, state_name(state));
    }
    if (glimpse.knowledge == PICTURE_NONE)
        return fail(
            error, ERROR_WRONG_STATE,
            "%s has shown nothing under this lease, so its mirrors are still parked; show a picture first",
            station->settings.name);
    if (glimpse.knowledge == PICTURE_UNKNOWN)
        return fail(error, ERROR_UNSUPPORTED,
                    "the host cannot know what %s shows now, since the picture is from flash or follows "
                    "triggers that it cannot see; use a camera",
                    station->settings.name);
    return request_offload(request, render_snapshot, reply_with_snapshot);
}
