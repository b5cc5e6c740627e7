/* An emulated controller as the USB sees it: reports in, reports out. Whatever carries them, be it a unit
 * test, umockdev or a gadget, needs to know no more than this. Times are nanoseconds on any one clock. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

#define HID_REPORT_SIZE 64

struct hid_device {
    uint16_t vendor, product;
    bool stalled; /* it stays on the bus, but takes no reports */

    void (*take_report)(struct hid_device *device, const uint8_t report[HID_REPORT_SIZE], int64_t now);
    /* False if it has none to give. */
    bool (*give_report)(struct hid_device *device, uint8_t report[HID_REPORT_SIZE]);
    void (*power_on)(struct hid_device *device, int64_t now);
    /* Obeys a line from the test, and answers with one line of JSON. */
    void (*console)(struct hid_device *device, const char *line, int64_t now, FILE *answer);
    void (*destroy)(struct hid_device *device);
};

/* Each emulator defines this for the programs that front it. NULL if it has no such model. */
struct hid_device *hid_device_new(const char *model);
