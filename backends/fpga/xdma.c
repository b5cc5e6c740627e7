#include "backends/fpga/xdma.h"

#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

int xdma_open_node(const char *prefix, const char *name, int flags, struct error *error)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s_%s", prefix, name);
    int fd = open(path, flags | O_CLOEXEC);
    if (fd < 0)
        error_set(error, ERROR_OFFLINE, "cannot open %s: %s; %s", path, strerror(errno),
                  errno == EACCES ? "install dmdd's udev rules"
                                  : "check the key `card`, and that Xilinx's XDMA driver is loaded (the "
                                    "kernel's own module of that name makes no nodes)");
    return fd;
}

bool xdma_open(struct xdma *xdma, const char *prefix, struct error *error)
{
    xdma_close(xdma);
    xdma->prefix = prefix;
    xdma->user = xdma_open_node(prefix, "user", O_RDWR, error);
    if (xdma->user < 0)
        return false;
    if (flock(xdma->user, LOCK_EX | LOCK_NB) < 0)
        error_set(error, ERROR_HELD, "another process has the card %s; stop it first", prefix);
    else
        xdma->events = xdma_open_node(prefix, "events_0", O_RDONLY, error);
    if (xdma->events >= 0)
        return true;
    xdma_close(xdma);
    return false;
}

void xdma_close(struct xdma *xdma)
{
    if (xdma->user >= 0)
        close(xdma->user);
    if (xdma->events >= 0)
        close(xdma->events);
    xdma->user = xdma->events = -1;
}

static bool check_word(const struct xdma *xdma, ssize_t moved, struct error *error)
{
    return moved == sizeof(uint32_t) ||
           fail(error, ERROR_OFFLINE, "cannot reach the card %s: %s; check it and its driver", xdma->prefix,
                moved < 0 ? strerror(errno) : "its node does not hold registers");
}

bool xdma_read(const struct xdma *xdma, uint32_t address, uint32_t *value, struct error *error)
{
    uint32_t word = 0;
    bool read = check_word(xdma, pread(xdma->user, &word, sizeof word, address), error);
    *value = le32toh(word);
    return read;
}

bool xdma_write(const struct xdma *xdma, uint32_t address, uint32_t value, struct error *error)
{
    uint32_t word = htole32(value);
    return check_word(xdma, pwrite(xdma->user, &word, sizeof word, address), error);
}

/* A read with no event blocks, even under O_NONBLOCK. */
bool xdma_clear_event(const struct xdma *xdma, struct error *error)
{
    uint32_t flag;
    struct pollfd watched = {xdma->events, POLLIN, 0};
    return poll(&watched, 1, 0) <= 0 || check_word(xdma, pread(xdma->events, &flag, sizeof flag, 0), error);
}
