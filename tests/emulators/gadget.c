/* Puts an emulated board behind a Linux HID gadget, where it is a real USB device to the kernel's host side.
 *
 * Usage: PROGRAM MODEL UDC_FILE
 *
 * It answers each line of its input with a line of JSON. A line is for the emulator's console, or is:
 *
 *   plug, unplug      binds the gadget, freshly powered on, or unbinds it
 *   kill SIGNAL PID   sends the signal (0 sends none), and gives the time on the emulator's clock
 */
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "tests/emulators/hid_device.h"

struct gadget {
    struct hid_device *device;
    const char *udc_path;
    int fd;
};

static int64_t now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * INT64_C(1000000000) + time.tv_nsec;
}

static bool bind_to(const struct gadget *gadget, const char *controller)
{
    FILE *file = fopen(gadget->udc_path, "w");
    if (!file)
        return false;
    fprintf(file, "%s\n", controller);
    return fclose(file) == 0;
}

static bool plug(struct gadget *gadget)
{
    gadget->device->power_on(gadget->device, now());
    gadget->fd = bind_to(gadget, "dummy_udc.0") ? open("/dev/hidg0", O_RDWR | O_NONBLOCK) : -1;
    return gadget->fd >= 0;
}

static bool unplug(struct gadget *gadget)
{
    close(gadget->fd);
    gadget->fd = -1;
    return bind_to(gadget, "");
}

static bool send_signal(const char *arguments)
{
    char *rest;
    int number = (int)strtol(arguments, &rest, 10);
    return number == 0 || kill((pid_t)strtol(rest, NULL, 10), number) == 0;
}

static void obey(struct gadget *gadget, const char *line)
{
    int64_t at = now();
    bool done;
    if (strcmp(line, "plug\n") == 0) {
        done = plug(gadget);
    } else if (strcmp(line, "unplug\n") == 0) {
        done = unplug(gadget);
    } else if (strncmp(line, "kill ", strlen("kill ")) == 0) {
        done = send_signal(line + strlen("kill "));
    } else {
        gadget->device->console(gadget->device, line, at, stdout);
        return;
    }
    printf(done ? "{\"now_ns\": %lld}\n" : "null\n", (long long)at);
}

static void carry_reports(struct gadget *gadget)
{
    uint8_t report[HID_REPORT_SIZE];
    if (read(gadget->fd, report, sizeof report) == sizeof report)
        gadget->device->take_report(gadget->device, report, now());
    /* The gadget holds one report for the host. If the host dies and never takes it, the next is lost. */
    while (gadget->device->give_report(gadget->device, report))
        if (poll(&(struct pollfd){gadget->fd, POLLOUT, 0}, 1, 100) <= 0 ||
            write(gadget->fd, report, sizeof report) < 0)
            perror("a reply was not collected");
}

int main(int argc, char **argv)
{
    struct gadget gadget = {argc == 3 ? hid_device_new(argv[1]) : NULL, argv[argc - 1], -1};
    if (!gadget.device)
        return EXIT_FAILURE;
    setlinebuf(stdout);
    puts("{}");
    for (char line[512];;) {
        struct pollfd watched[] = {{STDIN_FILENO, POLLIN, 0},
                                   {gadget.device->stalled ? -1 : gadget.fd, POLLIN, 0}};
        poll(watched, 2, -1);
        if (watched[1].revents)
            carry_reports(&gadget);
        if (watched[0].revents && !fgets(line, sizeof line, stdin))
            return EXIT_SUCCESS;
        if (watched[0].revents)
            obey(&gadget, line);
    }
}
