#include <stdlib.h>
#include <strings.h>

#include "backends/backend.h"
#include "backends/sim/sim.h"
#include "lib/text.h"

#ifdef WITH_DLPC900
#include "backends/dlpc900/dlpc900.h"
#endif
#ifdef WITH_DLPC350
#include "backends/dlpc350/dlpc350.h"
#endif
#ifdef WITH_VIDEO
#include "backends/video/video.h"
#endif
#ifdef WITH_FPGA
#include "backends/fpga/fpga.h"
#endif

static const struct backend_type *const backend_types[] = {
    &sim_backend,
#ifdef WITH_DLPC900
    &dlpc900_backend,
#endif
#ifdef WITH_FPGA
    &fpga_backend,
#endif
#ifdef WITH_DLPC350
    &dlpc350_backend,
#endif
#ifdef WITH_VIDEO
    &video_backend,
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

bool backends_scan(FILE *out, struct error *error)
{
    char *found = NULL;
    size_t size = 0;
    FILE *sections = open_memstream(&found, &size);
    if (!sections)
        return fail_no_memory(error);
    bool scanned = true;
    for (const struct backend_type *const *type = backend_types; scanned && *type; type++)
        scanned = !(*type)->scan || (*type)->scan(sections, error);
    fclose(sections);
    if (scanned)
        fputs(size ? found : "# No boards were found. Check their power and USB cables.\n", out);
    free(found);
    return scanned;
}
