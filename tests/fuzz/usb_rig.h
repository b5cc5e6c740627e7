/* Joins a backend to an emulator of one of TI's controllers, at the usb_link seam. A report takes 1 ms. */
#pragma once

#include "tests/emulators/hid_device.h"
#include "tests/fuzz/rig.h"

extern struct hid_device *board;

void usb_rig_attach(const char *model);
void usb_rig_detach(void);
