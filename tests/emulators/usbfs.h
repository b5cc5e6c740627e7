/* The kernel's side of /dev/bus/usb, for one emulated full-speed HID device under umockdev. */
#pragma once

#include <umockdev.h>

#include "tests/emulators/hid_device.h"

struct usbfs {
    GMutex lock; /* umockdev calls from a thread of its own */
    struct hid_device *device;
    int64_t frame_ns; /* a report leaves this often: 1 ms on a real bus, 0 to hurry */
    bool plugged, driver_bound;
    bool claimed_elsewhere, just_reaped;
    UMockdevIoctlClient *holder;
    GQueue pending, finished;
    int64_t next_frame;

    /* Frames that carried a report, and those that went empty just after a message that wanted no reply. */
    uint64_t used_frames, missed_frames;
    size_t message_bytes_left;
    bool streaming;
};

int64_t usbfs_now(void);
UMockdevIoctlBase *usbfs_new_handler(struct usbfs *usbfs);

/* With the lock held. */
void usbfs_run_frames(struct usbfs *usbfs);
/* As when the holder closes the node or dies: its transfers go, even in mid-message. */
void usbfs_release(struct usbfs *usbfs);
void usbfs_unplug(struct usbfs *usbfs);
