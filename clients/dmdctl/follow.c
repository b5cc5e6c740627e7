#include "clients/dmdctl/follow.h"

#include <string.h>

#include "clients/dmdctl/session.h"

/* With several daemons, each gets a turn of this length. */
#define TURN_NS (20 * MILLISECOND)

void announce_runs(void)
{
    for (size_t i = 0; i < session.run_count; i++) {
        const struct target *target = session.runs[i].target;
        const struct dmd_run *run = session.runs[i].started->run;
        if (i > 0 && target == session.runs[i - 1].target)
            continue;
        if (run->started_at_ns)
            tell("%s: playing", target->label);
        else if (run->start_at_ns)
            tell("%s: starts at %s", target->label, format_moment(run->start_at_ns).text);
        else
            tell("%s: armed", target->label);
    }
}

static void tell_warning(const dmd_client *client, const struct dmd_event *event)
{
    for (struct session_run *run = session.runs; run < session.runs + session.run_count; run++) {
        const struct target *target = run->target;
        if (target->client != client || strcmp(target->status->name, event->device) != 0 ||
            run->started->run->id != event->run->id || run->warned)
            continue;
        notice("%s: %s", target->label,
               event->run->underruns ? "the stream ran dry; see --prefill, --buffer and --stored"
                                     : "a trigger came before the device was armed, and was not obeyed");
        run->warned = true;
    }
}

/* Waits for one event, and then takes any others. A lease or a run cannot end without one. */
static void await_events(int64_t timeout_ns)
{
    for (size_t i = 0; i < session.target_count; i++) {
        dmd_client *client = session.targets[i]->client;
        for (struct dmd_event *event = dmd_next_event(client, timeout_ns); event;
             event = dmd_next_event(client, 0)) {
            if (event->kind == DMD_EVENT_RUN_WARNING)
                tell_warning(client, event);
            dmd_free(event);
        }
    }
}

void tell_warnings(void)
{
    await_events(0);
}

static void await_change(void)
{
    await_events(session.target_count == 1 ? DMD_FOREVER : TURN_NS);
}

static bool blame(const struct target *target, struct error *error)
{
    return check(false, error) || (session.target_count > 1 && fail_in(error, "%s", target->label));
}

static bool check_leases(struct error *error)
{
    for (size_t i = 0; i < session.target_count; i++)
        if (!dmd_hold(session.targets[i]->device, 0))
            return blame(session.targets[i], error);
    return true;
}

bool hold_until_interrupted(const char *what, struct error *error)
{
    if (session.options->detach.given)
        return true;
    session_expect_signal();
    for (size_t i = 0; i < session.target_count; i++)
        tell("%s: %s; Ctrl-C parks the mirrors", session.targets[i]->label, what);
    while (check_leases(error))
        await_change();
    return false;
}

/* Counts the runs that are going on, and notes if any was stopped. */
static bool review_runs(size_t *pending, bool *stopped, struct error *error)
{
    *pending = 0;
    for (struct session_run *entry = session.runs; entry < session.runs + session.run_count; entry++) {
        if (entry->over)
            continue;
        struct dmd_run *run;
        entry->over = dmd_wait(entry->target->device, entry->started->run->id, 0, &run);
        bool failed = !entry->over && dmd_error_code() != DMD_ERROR_TIMEOUT;
        *stopped |= run && run->outcome == DMD_OUTCOME_STOPPED;
        *pending += !entry->over;
        dmd_free(run);
        if (failed)
            return blame(entry->target, error);
    }
    return true;
}

bool follow_runs(bool holds_last, struct error *error)
{
    if (session.options->detach.given)
        return true;
    size_t pending;
    bool stopped = false;
    while (review_runs(&pending, &stopped, error)) {
        if (pending == 0)
            return !holds_last || stopped || hold_until_interrupted("holding the last picture", error);
        await_change();
    }
    return false;
}
