#include "daemon/device/mailbox.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "lib/clock.h"

bool mailbox_open(struct mailbox *mailbox, struct error *error)
{
    pthread_mutex_init(&mailbox->mutex, NULL);
    STAILQ_INIT(&mailbox->commands);
    STAILQ_INIT(&mailbox->notices);
    mailbox->timer_set_for = NEVER;
    mailbox->bell_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    /* A time-out in poll() may run late by a thousandth of its length, which is 5 ms of a lease. */
    mailbox->timer_fd = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);
    if (mailbox->bell_fd < 0 || mailbox->timer_fd < 0)
        return fail(error, ERROR_NO_MEMORY, "cannot make a timer: %s; raise the limit on open files",
                    strerror(errno));
    return true;
}

void mailbox_close(struct mailbox *mailbox)
{
    for (struct notice *notice; (notice = STAILQ_FIRST(&mailbox->notices));) {
        STAILQ_REMOVE_HEAD(&mailbox->notices, link);
        if (notice->kind != NOTICE_DONE)
            free(notice);
    }
    view_set(&mailbox->view, NULL);
    close(mailbox->bell_fd);
    close(mailbox->timer_fd);
    pthread_mutex_destroy(&mailbox->mutex);
}

void mailbox_ring(struct mailbox *mailbox)
{
    eventfd_write(mailbox->bell_fd, 1);
}

/* A timer that is already set for sooner is left, since a lease's deadline recedes with every request. */
static void set_timer(struct mailbox *mailbox, int64_t deadline, int64_t now)
{
    if (mailbox->timer_set_for > now && mailbox->timer_set_for <= deadline)
        return;
    struct itimerspec setting = {.it_value = to_timespec(deadline == NEVER ? 0 : deadline)};
    timerfd_settime(mailbox->timer_fd, TFD_TIMER_ABSTIME, &setting, NULL);
    mailbox->timer_set_for = deadline;
}

void mailbox_wait(struct mailbox *mailbox, int64_t deadline, int fd)
{
    int64_t now = monotonic_now();
    if (deadline > now) {
        struct pollfd watched[] = {
            {mailbox->bell_fd, POLLIN, 0}, {mailbox->timer_fd, POLLIN, 0}, {fd, POLLIN, 0}};
        eventfd_t rings;
        set_timer(mailbox, deadline, now);
        atomic_store(&mailbox->busy_since, 0);
        if (poll(watched, COUNT_OF(watched), -1) > 0 && watched[0].revents)
            eventfd_read(mailbox->bell_fd, &rings);
        now = monotonic_now();
    }
    atomic_store(&mailbox->busy_since, now);
}

struct command *mailbox_take_command(struct mailbox *mailbox)
{
    pthread_mutex_lock(&mailbox->mutex);
    struct notice *first = STAILQ_FIRST(&mailbox->commands);
    if (first)
        STAILQ_REMOVE_HEAD(&mailbox->commands, link);
    pthread_mutex_unlock(&mailbox->mutex);
    return first ? CONTAINER_OF(first, struct command, notice) : NULL;
}

void mailbox_post_notice(struct mailbox *mailbox, struct notice *notice)
{
    if (!notice)
        return;
    notice->at = wall_now();
    pthread_mutex_lock(&mailbox->mutex);
    STAILQ_INSERT_TAIL(&mailbox->notices, notice, link);
    pthread_mutex_unlock(&mailbox->mutex);
    mailbox->notify(mailbox->context);
}

struct notice *notice_new(enum notice_kind kind, uint64_t lease)
{
    struct notice *notice = calloc(1, sizeof *notice);
    if (notice) {
        notice->kind = kind;
        notice->lease = lease;
    }
    return notice;
}
