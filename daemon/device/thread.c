#include <stdlib.h>
#include <string.h>

#include "daemon/device/internal.h"
#include "daemon/thread.h"
#include "lib/clock.h"

/* Does whatever is due, the park first. Returns when to come back. */
static int64_t tend(struct device *device)
{
    const struct power_state *power = &device->power;
    power_guard(device);
    int64_t wake_at = power_tend(device);
    bool reachable = power->open && !power->silent_until && !power->trouble.code;
    int64_t run_at = reachable ? scheduler_tend(device) : NEVER;
    power_guard(device);
    publish(device, CAUSE_NONE);
    commands_settle(device);
    wake_at = MIN(wake_at, run_at);
    if (reachable) /* a command that settles can fire a trigger */
        wake_at = MIN(wake_at, device->schedule.report.poll_at);
    return device->lease ? MIN(wake_at, lease_deadline(&device->mailbox.lease)) : wake_at;
}

static void *run_device(void *argument)
{
    struct device *device = argument;
    set_urgency(device, true);
    scheduler_forget(device);
    power_init(device);
    for (int64_t wake_at = tend(device); !device->quit; wake_at = tend(device)) {
        struct command *command =
            commands_are_blocked(device) ? NULL : mailbox_take_command(&device->mailbox);
        bool listening = device->power.open && !device->power.silent_until;
        mailbox_wait(&device->mailbox, command ? 0 : wake_at,
                     listening ? device->schedule.report.poll_fd : -1);
        if (command)
            command_obey(device, command);
    }
    device->backend->type->destroy(device->backend);
    atomic_store(&device->mailbox.busy_since, 0);
    wear_stop(device->playlist.wear);
    mailbox_post_notice(&device->mailbox, &device->quit->notice);
    return NULL;
}

static void free_device(struct device *device)
{
    mailbox_close(&device->mailbox);
    wear_free(device->playlist.wear);
    free(device->spare);
    free(device);
}

struct device *device_start(const struct device_setup *setup, struct error *error)
{
    struct device *device = calloc(1, sizeof *device);
    if (!device) {
        setup->backend->type->destroy(setup->backend);
        (void)fail_no_memory(error);
        return NULL;
    }
    device->backend = setup->backend;
    device->settings = setup->settings;
    device->host = (struct backend_host){.state_folder = setup->state_folder, .trace = setup->trace};
    device->mailbox.notify = setup->notify;
    device->mailbox.context = setup->context;
    device->mailbox.glimpse.capabilities = setup->backend->capabilities;
    device->spare = notice_new(NOTICE_STATE, 0);
    host_init(device);
    playlist_init(&device->playlist, &device->mailbox, setup->backend);
    if (!setup->settings.ignores_wear)
        device->playlist.wear =
            wear_start(setup->state_folder, setup->settings.name, setup->backend->capabilities.model);
    STAILQ_INIT(&device->unsettled);
    if (mailbox_open(&device->mailbox, error)) {
        int result = thread_start(&device->thread, "device", run_device, device);
        if (result == 0)
            return device;
        error_set(error, ERROR_NO_MEMORY, "cannot start a thread: %s; raise the limit on tasks",
                  strerror(result));
    }
    setup->backend->type->destroy(setup->backend);
    wear_stop(device->playlist.wear);
    free_device(device);
    return NULL;
}

void device_destroy(struct device *device)
{
    pthread_join(device->thread, NULL);
    free_device(device);
}

void device_post(struct device *device, struct command *command)
{
    struct mailbox *mailbox = &device->mailbox;
    pthread_mutex_lock(&mailbox->mutex);
    STAILQ_INSERT_TAIL(&mailbox->commands, &command->notice, link);
    pthread_mutex_unlock(&mailbox->mutex);
    mailbox_ring(mailbox);
}

void device_take_notices(struct device *device, struct notice_list *notices)
{
    pthread_mutex_lock(&device->mailbox.mutex);
    STAILQ_CONCAT(notices, &device->mailbox.notices);
    pthread_mutex_unlock(&device->mailbox.mutex);
}

struct wear *device_wear(struct device *device)
{
    return device->playlist.wear;
}

struct lease *device_lease(struct device *device)
{
    return &device->mailbox.lease;
}

bool device_end_lease(struct device *device, uint64_t lease, enum cause cause)
{
    bool ended = lease_end(&device->mailbox.lease, lease, cause);
    mailbox_ring(&device->mailbox);
    return ended;
}

void device_cancel(struct device *device, uint64_t serial)
{
    atomic_store(&device->mailbox.cancel_below, serial);
    mailbox_ring(&device->mailbox);
}

void device_nudge(struct device *device)
{
    mailbox_ring(&device->mailbox);
}

int64_t device_stuck_for(struct device *device, int64_t now)
{
    int64_t since = atomic_load(&device->mailbox.busy_since);
    return since ? now - since : 0;
}

void device_glimpse(struct device *device, struct device_glimpse *glimpse, struct view *view)
{
    pthread_mutex_lock(&device->mailbox.mutex);
    *glimpse = device->mailbox.glimpse;
    if (view)
        view_set(view, &device->mailbox.view);
    pthread_mutex_unlock(&device->mailbox.mutex);
}
