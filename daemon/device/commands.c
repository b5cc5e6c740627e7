#include <string.h>

#include "daemon/device/internal.h"
#include "lib/clock.h"

static struct error *error_of(struct command *command)
{
    return &command->notice.error;
}

/* For a `settled` function: the command is answered now, with an error. */
#define settle_with(command, ...) (error_set(error_of(command), __VA_ARGS__), true)

static enum activity activity_of(const struct device *device)
{
    return device->schedule.phase == RUN_GOING ? device->schedule.report.activity : ACTIVITY_NONE;
}

static bool is_current(struct device *device, const struct command *command)
{
    struct run *run = playlist_current(&device->playlist);
    return run && report_of(run)->id == command->run_id;
}

static bool at_once(struct backend_host *host, struct command *command)
{
    (void)host, (void)command;
    return true;
}

/* Waking takes no lease, so a holder that leaves meanwhile cannot interrupt it half way. */
static bool acquire(struct device *device, struct command *command)
{
    if (!power_check_usable(device, error_of(command)) || !power_wake(device, error_of(command)))
        return false;
    if (!device->spare && !(device->spare = notice_new(NOTICE_STATE, 0)))
        return fail_no_memory(error_of(command));
    lease_set_deadline(&device->mailbox.lease, monotonic_now() + command->lease_ns);
    memcpy(device->owner, command->owner, sizeof device->owner);
    device->lease = command->notice.lease;
    device->conditioning = command->conditioning;
    return true;
}

static bool detach(struct device *device, struct command *command)
{
    struct run *run;
    TAILQ_FOREACH (run, &device->playlist.runs, link)
        if (run->stream)
            return fail(error_of(command), ERROR_WRONG_STATE,
                        "a stream cannot go on without its client; end it before detaching");
    device->detached = true;
    return true;
}

static bool silence_is_over_or_long(struct backend_host *host, struct command *command)
{
    int64_t until = device_of(host)->power.silent_until;
    return !until || !command->power_down ||
           (command->kind == COMMAND_PARK && until - monotonic_now() > SHORT_SILENCE);
}

/* The lease's end has parked the mirrors by now, if they could be. */
static bool confirm_park(struct device *device, struct command *command)
{
    command->settled = silence_is_over_or_long;
    if (!device->power.silent_until && !power_check_usable(device, error_of(command)))
        return fail_in(error_of(command), "cannot confirm that the mirrors are parked");
    return !command->power_down ||
           power_down(device, command->kind == COMMAND_QUIT ? CAUSE_SHUTDOWN : CAUSE_REQUESTED,
                      error_of(command));
}

static bool run_is_under_way(struct backend_host *host, struct command *command)
{
    struct device *device = device_of(host);
    const struct run_report *report = playlist_report(&device->playlist);
    if (report->id != command->run_id) { /* it is queued */
        command->notice.run.id = command->run_id;
        return true;
    }
    command->notice.run = *report;
    if (report->outcome == OUTCOME_FAILED)
        *error_of(command) = device->playlist.last_error;
    return report->outcome != OUTCOME_PENDING || report->steps_shown > 0 || report->position_unknown ||
           report->start_at || command->stream || activity_of(device) == ACTIVITY_ARMED;
}

static bool trigger_has_shown(struct backend_host *host, struct command *command)
{
    struct device *device = device_of(host);
    const struct run_report *report = playlist_report(&device->playlist);
    return !is_current(device, command) || report->position_unknown ||
           report->steps_shown > command->steps_before;
}

static bool fire(struct device *device, struct command *command)
{
    const struct run_report *report = playlist_report(&device->playlist);
    if (report->steps_shown > 0 && !device_can(device, FEATURE_SOFTWARE_STEPS))
        return fail(error_of(command), ERROR_UNSUPPORTED,
                    "on the %s a software trigger can only start a run; advance steps by the trigger input",
                    device->backend->capabilities.model->name);
    command->run_id = report->id;
    command->steps_before = report->steps_shown;
    command->settled = trigger_has_shown;
    device->schedule.report.activity =
        ACTIVITY_PLAYING; /* until the next poll, for any trigger behind this */
    device->schedule.report.poll_at = 0;
    return scheduler_control(device, CONTROL_TRIGGER, error_of(command));
}

static bool fire_once_armed(struct backend_host *host, struct command *command)
{
    struct device *device = device_of(host);
    if (!device->playlist.length)
        return settle_with(command, ERROR_WRONG_STATE,
                           "the run ended before it took this trigger; start it again");
    return activity_of(device) == ACTIVITY_ARMED && !fire(device, command);
}

static bool trigger(struct device *device, struct run *run, struct command *command)
{
    bool takes_no_more =
        !sequence_has_step_triggers(run->sequence) &&
        (report_of(run)->steps_shown > 0 || run->sequence->playback.trigger_mode == TRIGGER_FREE);
    if (takes_no_more && device->playlist.length == 1)
        return fail(error_of(command), ERROR_WRONG_STATE,
                    "the run is not waiting for triggers; play it with the trigger mode start or step");
    if (command->action == ACTION_TRIGGER_WHEN_ARMED) {
        command->settled = fire_once_armed;
        return true;
    }
    if (activity_of(device) == ACTIVITY_ARMED)
        return fire(device, command);
    scheduler_count_early_trigger(device);
    return fail(
        error_of(command), ERROR_WRONG_STATE,
        "the trigger came early, when the device was not armed, and was not obeyed; wait until it is armed");
}

static bool pause_has_settled(struct backend_host *host, struct command *command)
{
    struct device *device = device_of(host);
    (void)command;
    return !device->schedule.pausing || activity_of(device) == ACTIVITY_PAUSED;
}

static bool pause_or_resume(struct device *device, struct run *run, struct command *command)
{
    bool pause = command->action == ACTION_PAUSE;
    if (!device_can(device, FEATURE_PAUSE))
        return fail(error_of(command), ERROR_UNSUPPORTED,
                    "this device cannot pause; stop it and start again");
    if (device->schedule.phase != RUN_GOING || run->sequence->kind == SEQUENCE_STILL)
        return fail(error_of(command), ERROR_WRONG_STATE,
                    "no sequence or stream is running, so there is none to pause or resume; start one");
    if (pause != device->schedule.pausing &&
        !scheduler_control(device, pause ? CONTROL_PAUSE : CONTROL_RESUME, error_of(command)))
        return false;
    device->schedule.pausing = pause;
    command->settled = pause_has_settled;
    return true;
}

static bool stop_after_pass(struct device *device, struct run *run, struct command *command)
{
    if (!run)
        return true;
    if (device->schedule.phase != RUN_GOING || run->sequence->kind == SEQUENCE_STILL)
        return scheduler_stop(device, OUTCOME_STOPPED, error_of(command));
    playlist_end_queued(&device->playlist);
    run->stopping = true;
    return true;
}

static bool idle(struct device *device, struct command *command)
{
    if (!device_can(device, FEATURE_IDLE))
        return fail(error_of(command), ERROR_UNSUPPORTED, "this device has no idle mode; park it");
    if (!scheduler_stop(device, OUTCOME_STOPPED, error_of(command)) ||
        !scheduler_control(device, CONTROL_IDLE, error_of(command)))
        return false;
    device->schedule.idling = device->schedule.needs_stop = true;
    playlist_note_posture(&device->playlist, MIRRORS_EVEN);
    return true;
}

static bool control(struct device *device, struct command *command)
{
    struct run *run = playlist_current(&device->playlist);
    if (command->action == ACTION_STOP)
        return scheduler_stop(device, OUTCOME_STOPPED, error_of(command));
    if (command->action == ACTION_STOP_AFTER_PASS)
        return stop_after_pass(device, run, command);
    if (command->action == ACTION_IDLE)
        return idle(device, command);
    if (!run)
        return fail(error_of(command), ERROR_WRONG_STATE, "nothing is playing; start a run first");
    bool is_trigger = command->action == ACTION_TRIGGER || command->action == ACTION_TRIGGER_WHEN_ARMED;
    return is_trigger ? trigger(device, run, command) : pause_or_resume(device, run, command);
}

static bool simulate(struct device *device, struct command *command)
{
    const struct backend_type *type = device->backend->type;
    command->settled = NULL; /* before the next poll, which may meet the trouble that this asks for */
    if (!type->simulate)
        return fail(error_of(command), ERROR_UNSUPPORTED,
                    "%s is a real device, with the %s backend; only the simulator takes this request",
                    device->settings.name, type->name);
    return type->simulate(device->backend, &command->simulation, error_of(command));
}

static bool obey(struct device *device, struct command *command)
{
    switch (command->kind) {
    case COMMAND_ACQUIRE:
        return acquire(device, command);
    case COMMAND_DETACH:
        return detach(device, command);
    case COMMAND_PARK:
    case COMMAND_QUIT:
        return confirm_park(device, command);
    case COMMAND_LOAD:
        return scheduler_load(device, command, error_of(command));
    case COMMAND_UNLOAD:
        scheduler_unload(device);
        return true;
    case COMMAND_START:
        command->settled = run_is_under_way;
        return scheduler_start(device, command, error_of(command));
    case COMMAND_ENQUEUE:
        command->settled = run_is_under_way;
        return scheduler_enqueue(device, command, error_of(command));
    case COMMAND_CONTROL:
        return control(device, command);
    case COMMAND_SET_POLICY:
        device->settings.policy = command->policy;
        return true;
    case COMMAND_SIMULATE:
        return simulate(device, command);
    }
    return false;
}

/* The latch: no command of a lease that has ended gets past this. */
static bool is_still_wanted(struct device *device, struct command *command)
{
    uint64_t lease = command->notice.lease;
    if (!lease)
        return true;
    if (lease_cause(&device->mailbox.lease, lease) != CAUSE_NONE ||
        (command->kind != COMMAND_ACQUIRE && lease != device->lease))
        return fail(error_of(command), ERROR_NO_LEASE, "the lease has ended; acquire the device again");
    if (command->kind != COMMAND_ACQUIRE && command->serial < atomic_load(&device->mailbox.cancel_below))
        return fail(error_of(command), ERROR_CANCELLED, "the request was cancelled");
    return true;
}

static void answer(struct device *device, struct command *command)
{
    if (command->kind == COMMAND_QUIT)
        device->quit = command; /* it is answered last of all */
    else
        mailbox_post_notice(&device->mailbox, &command->notice);
}

void command_obey(struct device *device, struct command *command)
{
    struct error *error = error_of(command);
    command->settled = at_once;
    power_guard(device); /* the lease may have ended just before this command was sent */
    device->serial = command->notice.lease && command->kind != COMMAND_ACQUIRE ? command->serial : 0;
    bool obeyed = is_still_wanted(device, command) && obey(device, command);
    device->serial = 0;
    if (obeyed) {
        error->code = ERROR_NONE;
    } else {
        if (command->kind == COMMAND_LOAD && command->notice.lease == device->lease)
            scheduler_unload(device);
        if (error->code == ERROR_CANCELLED)
            is_still_wanted(device, command); /* to say which of the two it was */
        command->settled = at_once;
    }
    if (command->settled)
        STAILQ_INSERT_TAIL(&device->unsettled, &command->notice, link);
    else
        answer(device, command);
}

void commands_settle(struct device *device)
{
    struct notice_list waiting = STAILQ_HEAD_INITIALIZER(waiting);
    STAILQ_CONCAT(&waiting, &device->unsettled);
    for (struct notice *notice; (notice = STAILQ_FIRST(&waiting));) {
        struct command *command = CONTAINER_OF(notice, struct command, notice);
        STAILQ_REMOVE_HEAD(&waiting, link);
        bool done = command->settled == at_once || !is_still_wanted(device, command) ||
                    command->settled(&device->host, command);
        if (done)
            answer(device, command);
        else
            STAILQ_INSERT_TAIL(&device->unsettled, notice, link);
    }
}

bool commands_are_blocked(struct device *device)
{
    int64_t silence = device->power.silent_until;
    struct notice *notice;
    STAILQ_FOREACH (notice, &device->unsettled, link)
        if (CONTAINER_OF(notice, struct command, notice)->settled == run_is_under_way)
            return true;
    return silence && silence - monotonic_now() <= SHORT_SILENCE;
}
