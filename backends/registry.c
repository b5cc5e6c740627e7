#include <strings.h>

#include "backends/backend.h"
#include "backends/sim/sim.h"
#include "lib/text.h"

#ifdef WITH_DLPC900
#include "backends/dlpc900/dlpc900.h"
#endif

const struct backend_type *const backend_types[] = {
    &sim_backend,
#ifdef WITH_DLPC900
    &dlpc900_backend,
#endif
    NULL,
};

const struct backend_type *backend_type_find(const char *name, struct error *error)
{
    char known[128] = "";
    for (const struct backend_type *const *type = backend_types; *type; type++) {
        if (strcasecmp((*type)->name, name) == 0)
            return *type;
        text_list_add(known, sizeof known, (*type)->name);
    }
    error_set(error, ERROR_NOT_FOUND, "this dmdd has no backend '%s'; choose one of %s", name, known);
    return NULL;
}
