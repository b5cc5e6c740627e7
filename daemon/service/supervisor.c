#include "daemon/service/supervisor.h"

#include <string.h>
#include <systemd/sd-daemon.h>

#include "lib/clock.h"

/* The loop proves itself by getting here. If a device's thread is stuck, only the daemon's death frees the
 * device for `dmdd --park`. */
static void feed_watchdog(uv_timer_t *timer)
{
    struct supervisor *supervisor = timer->data;
    const struct server *server = supervisor->server;
    const struct station *stuck = NULL;
    for (size_t i = 0; i < server->station_count; i++)
        if (device_stuck_for(server->stations[i]->device, monotonic_now()) > supervisor->watchdog_ns / 2)
            stuck = server->stations[i];
    if (!stuck)
        sd_notify(0, "WATCHDOG=1");
    else if (!supervisor->starving)
        log_line(LOG_ERR, ABOUT(.device = stuck->settings.name),
                 "its thread is stuck, so systemd's watchdog is no longer being fed");
    supervisor->starving = stuck != NULL;
}

void supervisor_start(struct supervisor *supervisor, struct server *server)
{
    uint64_t watchdog_us = 0;
    supervisor->server = server;
    uv_timer_init(&server->loop, &supervisor->timer);
    supervisor->timer.data = supervisor;
    if (sd_watchdog_enabled(0, &watchdog_us) <= 0)
        return;
    supervisor->watchdog_ns = (int64_t)watchdog_us * MICROSECOND;
    uv_timer_start(&supervisor->timer, feed_watchdog, 0, MAX(watchdog_us / 4000, 1));
}

void supervisor_close(struct supervisor *supervisor)
{
    uv_close((uv_handle_t *)&supervisor->timer, NULL);
}

/* A held device is just "held", so that a busy client does not send systemd a message for every run. */
static void describe(const struct station *station, char *text, size_t size)
{
    const struct record *now = &station->now;
    enum state state = now->change.state;
    if (now->change.owner[0])
        snprintf(text, size, "%s: held by %s", station->settings.name, now->change.owner);
    else if (state == STATE_OFFLINE || state == STATE_FAULT)
        snprintf(text, size, "%s: %s (%s)", station->settings.name, state_name(state), now->detail);
    else
        snprintf(text, size, "%s: %s", station->settings.name, state_name(state));
}

void supervisor_report(struct supervisor *supervisor, const char *news)
{
    const struct server *server = supervisor->server;
    char list[2 * sizeof supervisor->status] = "", status[sizeof supervisor->status];
    for (size_t i = 0; i < server->station_count; i++) {
        char one[sizeof list];
        describe(server->stations[i], one, sizeof one);
        text_list_add(list, sizeof list, one);
    }
    text_copy_clean(status, sizeof status, list[0] ? list : NO_DEVICES_ADVICE);
    if (!news && strcmp(status, supervisor->status) == 0)
        return;
    memcpy(supervisor->status, status, sizeof status);
    sd_notifyf(0, "STATUS=%s\n%s", status, news ? news : "");
}
