/* Puts emulated boards on a mock USB, where a real dmdd and the real libusb find them.
 *
 * Usage: PROGRAM MODEL...
 *
 * It prints the folder to give others as UMOCKDEV_DIR, and then answers each line of its input with a line of
 * JSON. A line is a board's number, from 0, and then a line for its own console, or one of these:
 *
 *   plug, unplug   connects it to port 1-2.N, where N is its number plus 1, freshly powered on; or removes it
 *   pace NS        the time that a report takes
 *   busy 0|1       whether some other program has claimed it
 *   release        says that the process which claimed it was killed, which umockdev does not notice
 *   bus            only the answer that all of these give
 */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "tests/emulators/usbfs.h"

#define MOST_BOARDS 4

struct board {
    struct usbfs usbfs;
    UMockdevIoctlBase *handler;
    int number;
    char sys_path[64], node[64];
};

static void add_device(UMockdevTestbed *testbed, const char *name, int address, uint16_t vendor,
                       uint16_t product)
{
    g_autofree char *description = g_strdup_printf(
        "P: /devices/%s\nN: bus/usb/001/%03d\nE: SUBSYSTEM=usb\nE: DEVTYPE=usb_device\n"
        "E: DEVNAME=/dev/bus/usb/001/%03d\n"
        "A: busnum=1\\n\nA: devnum=%d\\n\nA: speed=12\\n\nA: bConfigurationValue=1\\n\n"
        "H: descriptors=1201100100000040%04X%04X000100000001" /* the device */
        "09022900010100C032"                                  /* its configuration */
        "090400000203000000092111010001221D00"                /* a HID interface */
        "0705810340000107050103400001\n", /* two interrupt endpoints, polled every frame */
        name, address, address, address, GUINT16_SWAP_LE_BE(vendor), GUINT16_SWAP_LE_BE(product));
    GError *error = NULL;
    if (!umockdev_testbed_add_from_string(testbed, description, &error))
        g_error("%s", error->message);
}

static void plug(UMockdevTestbed *testbed, struct board *board)
{
    struct hid_device *device = board->usbfs.device;
    board->usbfs.plugged = board->usbfs.driver_bound = true;
    device->power_on(device, usbfs_now());
    add_device(testbed, board->sys_path + strlen("/sys/devices/"), board->number + 2, device->vendor,
               device->product);
}

static bool obey(UMockdevTestbed *testbed, struct board *board, const char *line)
{
    struct usbfs *usbfs = &board->usbfs;
    if (g_str_has_prefix(line, "plug") && !usbfs->plugged) {
        plug(testbed, board);
    } else if (g_str_has_prefix(line, "unplug") && usbfs->plugged) {
        usbfs_unplug(usbfs);
        umockdev_testbed_remove_device(testbed, board->sys_path);
    } else if (g_str_has_prefix(line, "release")) {
        usbfs_release(usbfs);
    } else if (g_str_has_prefix(line, "pace ")) {
        usbfs->frame_ns = strtoll(line + strlen("pace "), NULL, 10);
    } else if (g_str_has_prefix(line, "busy ")) {
        usbfs->claimed_elsewhere = line[strlen("busy ")] == '1';
    } else {
        return g_str_has_prefix(line, "bus");
    }
    return true;
}

static void answer(UMockdevTestbed *testbed, struct board *board, const char *line)
{
    struct usbfs *usbfs = &board->usbfs;
    g_mutex_lock(&usbfs->lock);
    usbfs_run_frames(usbfs);
    if (obey(testbed, board, line))
        printf("{\"driver_bound\": %d, \"used_frames\": %" PRIu64 ", \"missed_frames\": %" PRIu64 "}\n",
               usbfs->driver_bound, usbfs->used_frames, usbfs->missed_frames);
    else
        usbfs->device->console(usbfs->device, line, usbfs_now(), stdout);
    g_mutex_unlock(&usbfs->lock);
}

static void set_up(UMockdevTestbed *testbed, struct board *board, int number, const char *model)
{
    GError *error = NULL;
    board->number = number;
    snprintf(board->sys_path, sizeof board->sys_path, "/sys/devices/1-2.%d", number + 1);
    snprintf(board->node, sizeof board->node, "/dev/bus/usb/001/%03d", number + 2);
    board->usbfs.device = hid_device_new(model);
    if (!board->usbfs.device)
        g_error("there is no model %s", model);
    board->handler = usbfs_new_handler(&board->usbfs);
    if (!umockdev_testbed_attach_ioctl(testbed, board->node, board->handler, &error))
        g_error("%s", error->message);
}

int main(int argc, char **argv)
{
    static struct board boards[MOST_BOARDS];
    int count = MIN(argc - 1, MOST_BOARDS);
    UMockdevTestbed *testbed = umockdev_testbed_new();
    g_autofree char *folder = umockdev_testbed_get_root_dir(testbed);
    add_device(testbed, "1-2", MOST_BOARDS + 2, 0x1D6B,
               0x0001); /* stands for a hub, and is not to be touched */
    for (int i = 0; i < count; i++)
        set_up(testbed, &boards[i], i, argv[i + 1]);
    setlinebuf(stdout);
    puts(folder);
    for (char line[512], *rest; fgets(line, sizeof line, stdin);) {
        long number = strtol(line, &rest, 10);
        if (number >= 0 && number < count)
            answer(testbed, &boards[number], g_strstrip(rest));
        else
            puts("null");
    }
    g_object_unref(testbed);
    return 0;
}
