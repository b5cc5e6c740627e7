/* Acts on what care has judged: parks, tells clients, and runs the site's overheat command. */
#include <stdlib.h>
#include <string.h>

#include "daemon/station/station.h"

/* The first readings come within moments of the start, and the daemon is not ready until they have. */
#define FIRST_READING_INTERVAL (10 * MILLISECOND)

struct alarm {
    uv_work_t job;
    struct station *station;
    struct site_command command;
    enum cause cause;
    struct error error;
};

static void alert(struct station *station, enum alert_level level, enum cause cause, const char *text)
{
    static const int priorities[] = {
        [ALERT_CLEARED] = LOG_NOTICE, [ALERT_WARNING] = LOG_WARNING, [ALERT_UNSAFE] = LOG_CRIT};
    log_line(priorities[level],
             ABOUT(.device = station->settings.name, .cause = cause ? cause_name(cause) : NULL), "%s", text);
    station_send_alert(station, level, cause, text);
}

static void run_command(uv_work_t *job)
{
    struct alarm *alarm = CONTAINER_OF(job, struct alarm, job);
    site_command_run(&alarm->command, alarm->station->settings.name, cause_name(alarm->cause), NULL, NULL,
                     &alarm->error);
}

static void command_has_run(uv_work_t *job, int status)
{
    struct alarm *alarm = CONTAINER_OF(job, struct alarm, job);
    (void)status;
    if (alarm->error.code) {
        error_prefix(&alarm->error, "the light may still be on, since overheat_command failed");
        alert(alarm->station, ALERT_UNSAFE, alarm->cause, alarm->error.text);
    }
    station_unref(alarm->station);
    free(alarm);
}

/* Parking does not stop a laser from heating the chip. */
static void sound_alarm(struct station *station)
{
    const struct care *care = &station->care;
    bool heat = care->cause == CAUSE_OVERHEATED || care->cause == CAUSE_SENSOR_FAILED;
    struct alarm *alarm = heat && care->settings.overheat_command.count ? malloc(sizeof *alarm) : NULL;
    if (!alarm)
        return;
    *alarm = (struct alarm){
        .station = station_ref(station), .command = care->settings.overheat_command, .cause = care->cause};
    uv_queue_work(station->setup.loop, &alarm->job, run_command, command_has_run);
}

static void tell_of_changes(struct station *station)
{
    const struct care *care = &station->care;
    enum cause cause = care->undecided ? CAUSE_NONE : care->cause;
    bool changed = cause != station->alerted;
    station->alerted = cause;
    if (changed && cause != CAUSE_NONE) {
        sound_alarm(station);
        alert(station, ALERT_UNSAFE, cause, care->hazard.text);
    } else if (changed && !care->undecided) {
        alert(station, ALERT_CLEARED, CAUSE_NONE, "light and heat are within their limits again");
    }
    for (int i = 0; i < HEAT_WARNINGS; i++) {
        bool is_new = care->heat.warnings[i][0] && !station->warned[i];
        station->warned[i] = care->heat.warnings[i][0];
        if (is_new)
            alert(station, ALERT_WARNING, CAUSE_NONE, care->heat.warnings[i]);
    }
}

static void guard_on_time(uv_timer_t *timer)
{
    station_guard(timer->data);
}

void station_guard(struct station *station)
{
    struct care *care = &station->care;
    if (station->quitting)
        return;
    bool was_settled = station_is_settled(station);
    care_judge(care, device_wear(station->device));
    if (care->cause != CAUSE_NONE)
        station_end_lease(station, care->cause, care->hazard.text);
    tell_of_changes(station);
    int64_t interval =
        care->undecided && care->sensors ? FIRST_READING_INTERVAL : sensor_interval(&care->settings);
    if (care_has_sensors(care))
        uv_timer_start(&station->care_timer, guard_on_time, (uint64_t)(interval / MILLISECOND), 0);
    if (station_is_settled(station) && !was_settled)
        station->setup.changed(station);
}

void station_set_care(struct station *station, const struct care_settings *settings)
{
    const struct budget *budget = &station->care.budget;
    care_configure(&station->care, settings);
    for (const struct limit *limit = budget->limits; limit < budget->limits + budget->limit_count; limit++)
        if (limit->waived)
            log_line(LOG_WARNING, ABOUT(.device = station->settings.name),
                     "the configuration waives a limit of the datasheet: %s", limit_describe(limit).text);
    station_guard(station);
}

bool station_check_safe(struct station *station, struct error *error)
{
    station_guard(station);
    return station->care.cause == CAUSE_NONE || fail(error, ERROR_UNSAFE, "%s stays parked: %s",
                                                     station->settings.name, station->care.hazard.text);
}

bool station_is_settled(const struct station *station)
{
    const struct care *care = &station->care;
    bool reading_is_due = care->undecided && care->sensors && care->judged_at - care->waiting_since < SECOND;
    return station->now.change.state != STATE_UNKNOWN && !reading_is_due;
}
