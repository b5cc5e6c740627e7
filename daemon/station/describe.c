#include "daemon/station/describe.h"

#include "lib/clock.h"

/* The daemon's enums are cast to the schema's. Each is in order, so its last value vouches for the rest. */
#define SAME(ours, theirs) _Static_assert((int)(ours) == (int)(theirs), #ours)
SAME(ERROR_UNSAFE, DMDD__ERROR_CODE__ERROR_UNSAFE);
SAME(STATE_FAULT, DMDD__STATE__STATE_FAULT);
SAME(CAUSE_CONDITIONED, DMDD__CAUSE__CAUSE_CONDITIONED);
SAME(OUTCOME_FAILED, DMDD__OUTCOME__OUTCOME_FAILED);
SAME(ACTION_IDLE, DMDD__ACTION__ACTION_IDLE);
SAME(ROLE_ADMIN, DMDD__ROLE__ROLE_ADMIN);
SAME(TRIGGER_STEP, DMDD__TRIGGER_MODE__TRIGGER_STEP);
SAME(UNDERRUN_STOP, DMDD__UNDERRUN__UNDERRUN_STOP);
SAME(ALERT_UNSAFE, DMDD__ALERT_LEVEL__ALERT_UNSAFE);
SAME(CONDITION_UNDO, DMDD__CONDITION_MODE__CONDITION_UNDO);
SAME(SIM_STALL, DMDD__SIM_ACTION__SIM_STALL);

Dmdd__Error *describe_error(Dmdd__Error *message, const struct error *error)
{
    dmdd__error__init(message);
    message->code = (Dmdd__ErrorCode)error->code;
    message->message = (char *)error->text;
    return message;
}

Dmdd__Progress *describe_progress(Dmdd__Progress *message, const struct progress *progress)
{
    dmdd__progress__init(message);
    message->done_bytes = progress->done_bytes;
    message->total_bytes = progress->total_bytes;
    message->time_left_ns = (uint64_t)progress->time_left_ns;
    return message;
}

Dmdd__Picture *describe_picture(Dmdd__Picture *message, const struct pattern *pattern)
{
    if (!pattern)
        return NULL;
    dmdd__picture__init(message);
    message->columns = pattern->columns;
    message->rows = pattern->rows;
    message->depth = pattern->depth;
    message->planes = (ProtobufCBinaryData){pattern_bytes(pattern), pattern->planes};
    return message;
}

Dmdd__Run *describe_run(struct run_message *message, const struct run_report *report,
                        const struct error *error)
{
    Dmdd__Run *run = &message->run;
    dmdd__run__init(run);
    run->id = report->id;
    run->outcome = (Dmdd__Outcome)report->outcome;
    run->start_at_ns = report->start_at;
    run->started_at_ns = report->started_at;
    run->ended_at_ns = report->ended_at;
    run->steps_shown = report->steps_shown;
    run->step = report->step;
    run->early_triggers = report->early_triggers;
    run->underruns = report->underruns;
    run->skipped = report->skipped;
    run->estimated = report->estimated;
    run->position_unknown = report->position_unknown;
    run->error = error && error->code ? describe_error(&message->error, error) : NULL;
    return run;
}

size_t describe_alerts(char *alerts[MAX_ALERTS], const struct care *care)
{
    size_t count = 0;
    if (care->cause != CAUSE_NONE)
        alerts[count++] = (char *)care->hazard.text;
    for (int i = 0; i < HEAT_WARNINGS; i++)
        if (care->heat.warnings[i][0])
            alerts[count++] = (char *)care->heat.warnings[i];
    return count;
}

struct size station_size(const struct station *station)
{
    const struct model *model = station->model;
    return station->settings.orientation.transpose ? (struct size){model->rows, model->columns}
                                                   : (struct size){model->columns, model->rows};
}

static Dmdd__Capabilities *describe_capabilities(struct device_message *message,
                                                 const struct station *station,
                                                 const struct capabilities *device)
{
    Dmdd__Capabilities *out = &message->capabilities;
    dmdd__capabilities__init(out);
    out->columns = station_size(station).columns;
    out->rows = station_size(station).rows;
    out->diamond = device->model->diamond;
    out->pitch_nm = device->model->pitch_nm;
    out->min_exposure_ns = message->min_exposures;
    for (; out->n_min_exposure_ns < MAX_DEPTH; out->n_min_exposure_ns++)
        out->min_exposure_ns[out->n_min_exposure_ns] =
            (uint64_t)device->min_exposure_ns[out->n_min_exposure_ns];
    out->max_exposure_ns = (uint64_t)device->max_exposure_ns;
    out->tick_ns = (uint64_t)device->tick_ns;
    out->max_steps = device->max_steps;
    out->max_planes = device->max_planes;
    out->band_rows = station->settings.orientation.transpose ? 0 : device->band_rows;
    out->light_channels = device->light_channels;
    out->max_detach_ns = (uint64_t)station->settings.policy.max_detach;
    out->features = message->features;
    for (size_t bit = 0; feature_names[bit]; bit++)
        if (device->features >> bit & 1)
            out->features[out->n_features++] = (char *)feature_names[bit];
    return out;
}

/* Notices give the state, apart from the turns between armed and playing, which have none. */
static enum state state_now(const struct station *station, const struct device_glimpse *glimpse)
{
    enum state told = station->now.change.state == STATE_UNKNOWN ? STATE_OFFLINE : station->now.change.state;
    return state_is_running(told) && state_is_running(glimpse->state) ? glimpse->state : told;
}

Dmdd__DeviceStatus *describe_device(struct device_message *message, struct station *station)
{
    struct device_glimpse glimpse;
    device_glimpse(station->device, &glimpse, NULL);
    Dmdd__DeviceStatus *status = &message->status;
    struct record *now = &station->now;
    dmdd__device_status__init(status);
    status->name = station->settings.name;
    status->model = (char *)station->model->name;
    status->backend = (char *)station->backend->name;
    status->state = (Dmdd__State)state_now(station, &glimpse);
    status->owner = now->change.owner;
    bool unattended = station->tenancy.lease && !station->tenancy.holder;
    status->detached = unattended && !station->tenancy.conditioning;
    status->cause = (Dmdd__Cause)now->change.cause;
    status->detail = now->detail;
    status->changed_at_ns = now->at;
    int64_t left =
        (unattended ? lease_deadline(device_lease(station->device)) : now->change.until) - monotonic_now();
    status->time_left_ns = (uint64_t)MAX(left, 0);
    status->run = glimpse.run.id ? describe_run(&message->run, &glimpse.run, NULL) : NULL;
    status->queued = glimpse.queued;
    message->light = care_describe_light(&station->care);
    status->light = message->light.text;
    status->alerts = message->alerts;
    status->n_alerts = describe_alerts(message->alerts, &station->care);
    status->progress = glimpse.loading ? describe_progress(&message->progress, &glimpse.progress) : NULL;
    status->capabilities = describe_capabilities(message, station, &glimpse.capabilities);
    return status;
}
