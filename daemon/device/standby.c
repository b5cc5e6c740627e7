#include "daemon/device/standby.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "daemon/log.h"
#include "lib/clock.h"

static int open_record(const struct backend_host *host, int flags)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s.standby", host->state_folder, host->device_name);
    return open(path, flags | O_CLOEXEC, 0600);
}

void standby_record(struct backend_host *host, int64_t silent_until)
{
    int fd = open_record(host, O_WRONLY | O_CREAT);
    if (fd < 0 || dprintf(fd, "%20lld\n", (long long)silent_until + wall_offset()) < 0 || fsync(fd) < 0)
        log_line(LOG_WARNING, ABOUT(.device = host->device_name),
                 "cannot record the power-down in %s: %s; do not restart dmdd until it is over",
                 host->state_folder, strerror(errno));
    if (fd >= 0)
        close(fd);
}

int64_t standby_recall(const struct backend_host *host, int64_t longest)
{
    char text[32] = "";
    int fd = open_record(host, O_RDONLY);
    if (fd < 0)
        return 0;
    int64_t until = read(fd, text, sizeof text - 1) > 0 ? strtoll(text, NULL, 10) : 0;
    close(fd);
    int64_t now = wall_now();
    return until > now && longest > 0 ? monotonic_now() + MIN(until - now, longest) : 0;
}
