/* Preloaded into dmdd, this kills it just before its Nth change to a file, where N is $CRASH_AT. A timer
 * would seldom hit the moment between two writes, and could not hit it again. */
#include <dlfcn.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(name) *)dlsym(RTLD_NEXT, #name))

static void count_change(void)
{
    static atomic_long changes;
    const char *fatal = getenv("CRASH_AT");
    if (fatal && ++changes == strtol(fatal, NULL, 10))
        kill(getpid(), SIGKILL);
}

/* The log and the sockets do not count. */
static void count_change_to(int fd)
{
    struct stat about;
    if (fd > STDERR_FILENO && fstat(fd, &about) == 0 && (S_ISREG(about.st_mode) || S_ISDIR(about.st_mode)))
        count_change();
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's names are reserved */
ssize_t write(int fd, const void *data, size_t size)
{
    count_change_to(fd);
    return REAL(write)(fd, data, size);
}

ssize_t pwrite64(int fd, const void *data, size_t size, off64_t offset)
{
    count_change_to(fd);
    return REAL(pwrite64)(fd, data, size, offset);
}

int fsync(int fd)
{
    count_change_to(fd);
    return REAL(fsync)(fd);
}

int fdatasync(int fd)
{
    count_change_to(fd);
    return REAL(fdatasync)(fd);
}

int rename(const char *from, const char *to)
{
    count_change();
    return REAL(rename)(from, to);
}

int unlink(const char *path)
{
    count_change();
    return REAL(unlink)(path);
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
