/* The public spellings of the enums. */
#include "lib/names.h"
#include "clients/c/dmdclient.h"

const char *dmd_version(void)
{
    return DMDD_VERSION;
}

const char *dmd_state_name(enum dmd_state state)
{
    return state_name(state);
}

const char *dmd_cause_name(enum dmd_cause cause)
{
    return cause_name(cause);
}

const char *dmd_outcome_name(enum dmd_outcome outcome)
{
    return outcome_name(outcome);
}

const char *dmd_role_name(enum dmd_role role)
{
    return role_name(role);
}
