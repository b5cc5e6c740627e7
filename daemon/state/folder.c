#include "daemon/state/folder.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

static void make_with_parents(const char *path)
{
    char parent[PATH_MAX];
    for (const char *slash = strchr(path + 1, '/'); slash && slash[1]; slash = strchr(slash + 1, '/')) {
        snprintf(parent, sizeof parent, "%.*s", (int)(slash - path), path);
        mkdir(parent, 0755);
    }
    mkdir(path, 0700);
}

int folder_claim(const char *path, struct error *error)
{
    make_with_parents(path);
    int reason = errno;
    int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0) {
        error_set(error, ERROR_STORAGE,
                  "cannot use the state folder %s: %s; choose one that this user can write to", path,
                  strerror(errno == ENOENT ? reason : errno));
        return -1;
    }
    if (flock(fd, LOCK_EX | LOCK_NB) < 0) {
        error_set(error, ERROR_HELD,
                  "another dmdd is already using the state folder %s; stop it, or give this one a folder of "
                  "its own",
                  path);
        close(fd);
        return -1;
    }
    return fd;
}

static bool sync_folder_of(const char *path)
{
    char copy[PATH_MAX];
    snprintf(copy, sizeof copy, "%s", path);
    int fd = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0)
        return false;
    bool synced = fsync(fd) == 0;
    close(fd);
    return synced;
}

bool folder_write_private(const char *path, const void *data, size_t size, struct error *error)
{
    char draft[PATH_MAX + 4];
    snprintf(draft, sizeof draft, "%s.new", path);
    int fd = open(draft, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    if (fd >= 0)
        errno = ENOSPC; /* a short write sets none */
    bool written = fd >= 0 && write(fd, data, size) == (ssize_t)size && fsync(fd) == 0 &&
                   rename(draft, path) == 0 && sync_folder_of(path);
    if (!written) {
        error_set(error, ERROR_STORAGE, "cannot write %s: %s; check the folder's permissions and free space",
                  path, strerror(errno));
        unlink(draft);
    }
    if (fd >= 0)
        close(fd);
    return written;
}
