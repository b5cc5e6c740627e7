#include "daemon/station/describe.h"
#include "lib/clock.h"

void describe_cause(char *text, size_t size, enum cause cause, const char *owner, const char *by,
                    int64_t duration)
{
    static const char *const sentences[] = {
        [CAUSE_NONE] = "",
        [CAUSE_START_UP] = "the daemon started",
        [CAUSE_RELEASED] = " released it",
        [CAUSE_DISCONNECTED] = "'s connection closed",
        [CAUSE_LEASE_LAPSED] = "'s lease lapsed, with nothing heard for ",
        [CAUSE_PROTOCOL_ERROR] = " broke the protocol and was disconnected",
        [CAUSE_REQUESTED] = "it was parked on request",
        [CAUSE_TAKEN_OVER] = "it was taken over",
        [CAUSE_KEY_REVOKED] = "'s key was revoked",
        [CAUSE_DETACH_EXPIRED] = "'s detached picture had had its ",
        [CAUSE_LOOP_STALLED] = "'s lease lapsed while the daemon's event loop was stalled",
        [CAUSE_SHUTDOWN] = "the daemon is stopping",
        [CAUSE_DEVICE_FAULT] = "the device failed",
        [CAUSE_IDLE] = "it had been parked for power_down_after",
        [CAUSE_RECOVERED] = "the device is back",
        [CAUSE_SUSPEND] = "the host is going to sleep",
        [CAUSE_OVERHEATED] = "it overheated",
        [CAUSE_SENSOR_FAILED] = "a sensor failed",
        [CAUSE_LIGHT_LIMIT] = "there is too much light",
        [CAUSE_CLIMATE] = "it is too cold or too damp",
        [CAUSE_CONDITIONED] = "conditioning is over",
    };
    const char *sentence = sentences[cause];
    bool has_owner = sentence[0] == ' ' || sentence[0] == '\'';
    bool has_duration = cause == CAUSE_LEASE_LAPSED || cause == CAUSE_DETACH_EXPIRED;
    char whole[700];
    snprintf(whole, sizeof whole, "%s%s%s%s%s", has_owner ? owner : "", sentence,
             has_duration ? format_duration(duration).text : "",
             !by                                                     ? ""
             : cause == CAUSE_REQUESTED || cause == CAUSE_TAKEN_OVER ? " by "
                                                                     : ": ",
             by ? by : "");
    text_copy_clean(text, size, whole);
}

static Dmdd__Event new_event(struct station *station, int64_t at, Dmdd__Event__KindCase kind)
{
    Dmdd__Event event = DMDD__EVENT__INIT;
    event.device = station->settings.name;
    event.at_ns = at;
    event.kind_case = kind;
    return event;
}

static struct session *holder_of(const struct station *station, uint64_t lease)
{
    if (lease == station->tenancy.lease)
        return station->tenancy.holder;
    return lease == station->ending.lease ? station->ending.holder : NULL;
}

static void broadcast(struct station *station, const Dmdd__Event *event, uint64_t lease)
{
    const struct session *holder = holder_of(station, lease);
    /* A send can end a connection and with it a lease, which may let go of any session but this one. */
    for (struct session *session = LIST_FIRST(station->setup.sessions), *next; session; session = next) {
        session_ref(session);
        if (session == holder || session->watching & station->setup.bit)
            session_send_event(session, event);
        next = LIST_NEXT(session, link);
        session_unref(session);
    }
}

static Dmdd__Event state_event(struct station *station, const struct record *record,
                               Dmdd__StateChange *change)
{
    dmdd__state_change__init(change);
    change->state = (Dmdd__State)record->change.state;
    change->cause = (Dmdd__Cause)record->change.cause;
    change->detail = (char *)record->detail;
    change->owner = (char *)record->change.owner;
    Dmdd__Event event = new_event(station, record->at, DMDD__EVENT__KIND_STATE);
    event.state = change;
    return event;
}

void station_publish_record(struct station *station, const struct record *record, uint64_t lease)
{
    Dmdd__StateChange change;
    Dmdd__Event event = state_event(station, record, &change);
    station->history[station->history_count++ % STATION_HISTORY] = *record;
    broadcast(station, &event, lease);
}

void station_send_history(struct station *station, struct session *session, uint32_t count)
{
    uint64_t end = station->history_count;
    for (uint64_t i = end - MIN(MIN(count, STATION_HISTORY), end); i < end; i++) {
        Dmdd__StateChange change;
        Dmdd__Event event = state_event(station, &station->history[i % STATION_HISTORY], &change);
        session_send_event(session, &event);
    }
}

void station_send_alert(struct station *station, enum alert_level level, enum cause cause, const char *text)
{
    Dmdd__Alert alert = DMDD__ALERT__INIT;
    alert.level = (Dmdd__AlertLevel)level;
    alert.cause = (Dmdd__Cause)cause;
    alert.detail = (char *)text;
    Dmdd__Event event = new_event(station, wall_now(), DMDD__EVENT__KIND_ALERT);
    event.alert = &alert;
    broadcast(station, &event, station->tenancy.lease ? station->tenancy.lease : station->ending.lease);
}

void station_send_lease_ended(struct station *station)
{
    Dmdd__LeaseEnded ended = DMDD__LEASE_ENDED__INIT;
    ended.lease = station->ending.lease;
    ended.cause = (Dmdd__Cause)station->ending.cause;
    ended.detail = station->ending.detail;
    Dmdd__Event event = new_event(station, wall_now(), DMDD__EVENT__KIND_LEASE_ENDED);
    event.lease_ended = &ended;
    session_send_event(station->ending.holder, &event);
}

static void publish_run(struct station *station, const struct notice *notice, Dmdd__Event__KindCase kind)
{
    struct run_message run;
    Dmdd__Event event = new_event(station, notice->at, kind);
    event.run_started =
        describe_run(&run, &notice->run, &notice->error); /* the three kinds share one place */
    broadcast(station, &event, notice->lease);
}

static void send_credit(struct station *station, const struct notice *notice)
{
    struct session *holder = holder_of(station, notice->lease);
    Dmdd__Credit credit = DMDD__CREDIT__INIT;
    credit.run = notice->credit.run;
    credit.limit = notice->credit.limit;
    Dmdd__Event event = new_event(station, notice->at, DMDD__EVENT__KIND_CREDIT);
    event.credit = &credit;
    if (holder)
        session_send_event(holder, &event);
}

void station_publish(struct station *station, const struct notice *notice)
{
    Dmdd__Progress progress;
    Dmdd__Event event = new_event(station, notice->at, DMDD__EVENT__KIND_PROGRESS);
    switch (notice->kind) {
    case NOTICE_RUN_STARTED:
        publish_run(station, notice, DMDD__EVENT__KIND_RUN_STARTED);
        break;
    case NOTICE_RUN_WARNING:
        publish_run(station, notice, DMDD__EVENT__KIND_RUN_WARNING);
        break;
    case NOTICE_RUN_ENDED:
        publish_run(station, notice, DMDD__EVENT__KIND_RUN_ENDED);
        break;
    case NOTICE_PROGRESS:
        event.progress = describe_progress(&progress, &notice->progress);
        broadcast(station, &event, notice->lease);
        break;
    case NOTICE_CREDIT:
        send_credit(station, notice);
        break;
    default:
        break;
    }
}
