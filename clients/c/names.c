/* The public spellings of the enums. */
#include "clients/c/dmdclient.h"
#include "lib/base.h"

#define NAME_OF(value, names) ((size_t)(value) < COUNT_OF(names) ? (names)[value] : "unknown")

const char *dmd_version(void)
{
    return DMDD_VERSION;
}

const char *dmd_state_name(enum dmd_state state)
{
    static const char *const names[] = {"unknown",      "parked",  "powered-down", "powering-down", "waking",
                                        "ready",        "loading", "armed",        "playing",       "paused",
                                        "conditioning", "blanked", "offline",      "fault"};
    return NAME_OF(state, names);
}

const char *dmd_cause_name(enum dmd_cause cause)
{
    static const char *const names[] = {"none",         "start-up",       "released",     "disconnected",
                                        "lease-lapsed", "protocol-error", "requested",    "taken-over",
                                        "key-revoked",  "detach-expired", "loop-stalled", "shutdown",
                                        "device-fault", "idle",           "recovered",    "suspend"};
    return NAME_OF(cause, names);
}

const char *dmd_outcome_name(enum dmd_outcome outcome)
{
    static const char *const names[] = {"pending", "completed", "stopped", "replaced",
                                        "parked",  "underrun",  "failed"};
    return NAME_OF(outcome, names);
}

const char *dmd_role_name(enum dmd_role role)
{
    static const char *const names[] = {"unknown", "observer", "operator", "admin"};
    return NAME_OF(role, names);
}
