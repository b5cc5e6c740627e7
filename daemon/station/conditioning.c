/* Exercises the mirrors, under a lease that the daemon gives itself and that any client's displaces. */
#include <stdlib.h>
#include <string.h>

#include "daemon/station/station.h"
#include "lib/check.h"
#include "lib/clock.h"
#include "lib/planes.h"

/* A whole number of video frames, so that every device can show it. */
#define EVEN_EXPOSURE (25 * MILLISECOND)
/* For a slow link to take the picture, before the conditioning's own time begins. */
#define LOAD_ALLOWANCE (10 * MINUTE)

struct conditioning {
    struct station *station;
    struct conditioning_wish wish;
    struct sequence *sequence;
    struct error error;
    uv_work_t job;
    struct order order;
};

static bool add_picture(struct sequence *sequence, uint32_t step, struct pattern *pattern,
                        struct error *error)
{
    if (!pattern)
        return fail_no_memory(error);
    sequence->steps[step] = (struct step){.picture = {.pattern = pattern, .depth = (uint8_t)pattern->depth},
                                          .exposure_ns = EVEN_EXPOSURE};
    return pattern_identify(pattern, error);
}

static struct pattern *plain(const struct model *model, bool on)
{
    struct pattern *pattern = pattern_new(model->columns, model->rows, 1);
    if (pattern)
        memset(pattern->planes, on ? 0xFF : 0, pattern->plane_bytes);
    return pattern;
}

static struct pattern *remedy(struct station *station, int64_t duration)
{
    const struct model *model = station->model;
    uint8_t *levels = malloc((size_t)model->columns * model->rows);
    struct pattern *pattern = levels ? pattern_new(model->columns, model->rows, MAX_DEPTH) : NULL;
    if (pattern) {
        wear_draw_remedy(device_wear(station->device), duration, levels);
        planes_split(levels, model->columns, model->rows, MAX_DEPTH, pattern->planes);
    }
    free(levels);
    return pattern;
}

/* The steps switch no light on, and pulse no trigger. */
static bool build(struct conditioning *self, struct error *error)
{
    const struct model *model = self->station->model;
    bool undo = self->wish.mode == CONDITION_UNDO;
    struct device_glimpse glimpse;
    struct verdict verdict;
    struct sequence *sequence = self->sequence =
        undo ? sequence_new(SEQUENCE_STILL, 1) : sequence_new(SEQUENCE_TIMED, 2);
    if (!sequence)
        return fail_no_memory(error);
    sequence->repeat = REPEAT_FOREVER;
    device_glimpse(self->station->device, &glimpse, NULL);
    return (undo ? add_picture(sequence, 0, remedy(self->station, self->wish.duration), error)
                 : add_picture(sequence, 0, plain(model, true), error) &&
                       add_picture(sequence, 1, plain(model, false), error)) &&
           sequence_check(&glimpse.capabilities, sequence, &verdict, error);
}

static void build_elsewhere(uv_work_t *job)
{
    struct conditioning *self = CONTAINER_OF(job, struct conditioning, job);
    build(self, &self->error);
}

static void finish(struct conditioning *self, const struct error *error)
{
    if (self->wish.begun)
        self->wish.begun(self->wish.context, error->code ? error : NULL);
    else if (error->code)
        log_line(LOG_NOTICE, ABOUT(.device = self->station->settings.name), "it is not being conditioned: %s",
                 error->text);
    sequence_unref(self->sequence);
    station_unref(self->station);
    free(self);
}

static bool still_holds(const struct conditioning *self)
{
    return self->station->tenancy.lease == self->order.command.notice.lease;
}

static void started(struct order *order)
{
    struct conditioning *self = CONTAINER_OF(order, struct conditioning, order);
    struct station *station = self->station;
    const struct error *error = &order->command.notice.error;
    if (still_holds(self) && error->code) {
        station_end_lease(station, CAUSE_CONDITIONED, NULL);
    } else if (still_holds(self)) {
        station_detach(station, self->wish.duration);
        log_line(LOG_INFO, ABOUT(.device = station->settings.name), "conditioning (%s) for %s",
                 self->wish.mode == CONDITION_UNDO ? "undo" : "even",
                 format_duration(self->wish.duration).text);
    }
    finish(self, error);
}

static void acquired(struct order *order)
{
    struct conditioning *self = CONTAINER_OF(order, struct conditioning, order);
    struct station *station = self->station;
    uint64_t lease = order->command.notice.lease;
    if (order->command.notice.error.code) {
        if (still_holds(self))
            station_withdraw(station);
        finish(self, &order->command.notice.error);
        return;
    }
    station->tenancy.granted |= still_holds(self);
    *order = (struct order){{.kind = COMMAND_START,
                             .serial = UINT64_MAX,
                             .notice.lease = lease,
                             .sequence = self->sequence,
                             .run_id = ++station->last_run},
                            started};
    station_post(station, order);
}

static bool check_free(struct station *station, struct error *error)
{
    const struct tenancy *tenancy = &station->tenancy;
    if (tenancy->lease && !tenancy->conditioning)
        return fail(error, ERROR_HELD,
                    "%s is held by %s, and conditioning interrupts no lease; wait until it is free",
                    station->settings.name, tenancy->owner);
    return station_check_available(station, error);
}

static void built(uv_work_t *job, int status)
{
    struct conditioning *self = CONTAINER_OF(job, struct conditioning, job);
    struct station *station = self->station;
    (void)status;
    if (self->error.code || !check_free(station, &self->error)) {
        finish(self, &self->error);
        return;
    }
    station_end_lease(station, CAUSE_CONDITIONED, NULL);
    station->tenancy =
        (struct tenancy){.lease = ++station->last_lease, .owner = CONDITIONING_OWNER, .conditioning = true};
    self->order = (struct order){{.kind = COMMAND_ACQUIRE,
                                  .notice.lease = station->tenancy.lease,
                                  .owner = CONDITIONING_OWNER,
                                  .lease_ns = LOAD_ALLOWANCE,
                                  .conditioning = true},
                                 acquired};
    station_post(station, &self->order);
}

bool station_condition(struct station *station, const struct conditioning_wish *wish, struct error *error)
{
    if (wish->mode == CONDITION_UNDO && !device_wear(station->device))
        return fail(error, ERROR_UNSUPPORTED,
                    "%s keeps no record of wear to undo; condition it evenly, or remove 'wear = no' from its "
                    "configuration",
                    station->settings.name);
    if (!check_free(station, error))
        return false;
    struct conditioning *self = malloc(sizeof *self);
    if (!self)
        return fail_no_memory(error);
    *self = (struct conditioning){.station = station_ref(station), .wish = *wish};
    uv_queue_work(station->setup.loop, &self->job, build_elsewhere, built);
    return true;
}

static void idle_time_is_up(uv_timer_t *timer)
{
    struct station *station = timer->data;
    const struct care_settings *settings = &station->care.settings;
    struct error error;
    if (settings->idle_conditioning != CONDITION_OFF && !station->tenancy.lease)
        station_condition(station,
                          &(struct conditioning_wish){.mode = settings->idle_conditioning,
                                                      .duration = settings->condition_for},
                          &error);
}

/* Once after each use. Someone who has asked for a park, or a fault, wants the mirrors left flat. */
void station_plan_idle_conditioning(struct station *station, const struct state_change *change)
{
    const struct care_settings *settings = &station->care.settings;
    enum cause cause = change->cause;
    bool after_use = cause == CAUSE_RELEASED || cause == CAUSE_DETACH_EXPIRED || cause_is_drop(cause);
    uv_timer_stop(&station->idle_timer);
    if (settings->idle_conditioning != CONDITION_OFF && change->state == STATE_PARKED && after_use &&
        !station->quitting)
        uv_timer_start(&station->idle_timer, idle_time_is_up,
                       (uint64_t)(settings->condition_after / MILLISECOND), 0);
}
