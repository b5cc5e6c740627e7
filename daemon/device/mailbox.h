/* All that the two threads share, and how the device's thread waits. */
#pragma once

#include <pthread.h>

#include "daemon/device/device.h"

struct mailbox {
    struct lease lease;
    _Atomic uint64_t cancel_below;
    _Atomic int64_t busy_since; /* 0 while the thread waits */

    pthread_mutex_t mutex; /* for the next four; a park does not need it until the mirrors are flat */
    struct notice_list commands, notices;
    struct device_glimpse glimpse;
    struct view view;

    int bell_fd, timer_fd;
    int64_t timer_set_for;
    void (*notify)(void *context);
    void *context;
};

bool mailbox_open(struct mailbox *mailbox, struct error *error);
void mailbox_close(struct mailbox *mailbox);

void mailbox_ring(struct mailbox *mailbox);
/* Returns at the bell, at the deadline, or when `fd` (unless -1) is readable. */
void mailbox_wait(struct mailbox *mailbox, int64_t deadline, int fd);

/* NULL if none waits. */
struct command *mailbox_take_command(struct mailbox *mailbox);
/* Takes NULL, which is what notice_new gives when there is no memory. */
void mailbox_post_notice(struct mailbox *mailbox, struct notice *notice);
struct notice *notice_new(enum notice_kind kind, uint64_t lease);
