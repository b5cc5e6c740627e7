#include "clients/c/failure.h"

#include <inttypes.h>
#include <string.h>

#include "clients/c/dmdclient.h"

#define LARGEST_SETTINGS 4096

static _Thread_local struct error latest;

struct error *thread_error(void)
{
    return &latest;
}

enum dmd_code dmd_error_code(void)
{
    return (enum dmd_code)latest.code;
}

const char *dmd_error_message(void)
{
    return latest.text;
}

bool read_settings(void *ours, size_t our_size, const void *theirs, const char *name)
{
    memset(ours, 0, our_size);
    if (!theirs)
        return true;
    size_t size = *(const size_t *)theirs;
    if (size < sizeof size || size > LARGEST_SETTINGS)
        return refuse(ERROR_INVALID, "`%s` does not give its size; begin its initialiser with DMD_INIT",
                      name);
    for (size_t i = our_size; i < size; i++)
        if (((const uint8_t *)theirs)[i])
            return refuse(
                ERROR_UNSUPPORTED,
                "`%s` sets a field that libdmdclient " DMDD_VERSION " lacks; install a newer release", name);
    memcpy(ours, theirs, MIN(size, our_size));
    return true;
}

bool check_flags(unsigned flags, unsigned known)
{
    return !(flags & ~known) ||
           refuse(ERROR_UNSUPPORTED,
                  "the flags %#x are unknown to libdmdclient " DMDD_VERSION "; leave them out",
                  flags & ~known);
}

bool check_not_negative(int64_t value, const char *name)
{
    return value >= 0 || refuse(ERROR_INVALID, "%s is %" PRId64 "; it cannot be negative", name, value);
}
