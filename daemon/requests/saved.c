/* Requests for what is saved by name. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/requests/handlers.h"
#include "daemon/state/library.h"
#include "lib/clock.h"

#define CALIBRATION_TERMS 6

enum { MESSAGE, LISTINGS }; /* the request's two results */

static bool succeed(struct request *request, struct error *error)
{
    (void)error;
    return request_succeed(request);
}

static const char *kind_of(const Dmdd__Saved *saved)
{
    return saved->kind_case == DMDD__SAVED__KIND_PATTERNS   ? "patterns"
           : saved->kind_case == DMDD__SAVED__KIND_SEQUENCE ? "sequence"
                                                            : "calibration";
}

static bool write_saved(struct request *request, struct error *error)
{
    const Dmdd__Saved *saved = request->message->save->saved;
    struct library_entry entry = {.saved_at = wall_now()};
    text_copy_clean(entry.name, sizeof entry.name, saved->name);
    text_copy_clean(entry.kind, sizeof entry.kind, kind_of(saved));
    text_copy_clean(entry.saved_by, sizeof entry.saved_by, request->session->name);
    uint8_t *packed = bytes_extend(&request->results[MESSAGE], dmdd__saved__get_packed_size(saved));
    if (!packed)
        return fail_no_memory(error);
    size_t count;
    struct pattern **patterns = request_patterns(request, &count);
    struct blob message = {packed, dmdd__saved__pack(saved, packed)};
    return library_save(request->server->database, &entry, message, patterns, count,
                        request->message->save->replace, error);
}

static bool check_calibration(const Dmdd__Calibration *calibration, struct error *error)
{
    bool sound = calibration->n_matrix == CALIBRATION_TERMS && isfinite(calibration->residual);
    for (size_t i = 0; sound && i < CALIBRATION_TERMS; i++)
        sound = isfinite(calibration->matrix[i]);
    if (!sound)
        return fail(error, ERROR_INVALID,
                    "a calibration needs a matrix of %d finite numbers and a finite residual; fit it again",
                    CALIBRATION_TERMS);
    return !*calibration->model || model_find(calibration->model, error);
}

static bool gather_contents(struct request *request, const Dmdd__Saved *saved, struct error *error)
{
    if (saved->kind_case == DMDD__SAVED__KIND_PATTERNS && saved->patterns->n_ids > 0)
        return keep_patterns(request, saved->patterns->ids, saved->patterns->n_ids, error);
    if (saved->kind_case == DMDD__SAVED__KIND_SEQUENCE &&
        saved->sequence->n_patterns + saved->sequence->n_flash_planes > 0)
        return keep_patterns(request, saved->sequence->patterns, saved->sequence->n_patterns, error);
    if (saved->kind_case == DMDD__SAVED__KIND_CALIBRATION)
        return check_calibration(saved->calibration, error);
    return fail(error, ERROR_INVALID,
                "there is nothing to save; give patterns, a sequence with patterns, or a calibration");
}

bool handle_save(struct request *request, struct error *error)
{
    const Dmdd__Saved *saved = request->message->save->saved;
    return text_check_name("what is saved", saved ? saved->name : "", error) && saved &&
           gather_contents(request, saved, error) && request_use_database(request, write_saved, succeed);
}

static bool read_saved(struct request *request, struct error *error)
{
    return library_read(request->server->database, request->message->recall->name, &request->results[MESSAGE],
                        &request->results[LISTINGS], error);
}

static struct pattern_listing *listings_of(struct request *request, size_t *count)
{
    *count = request->results[LISTINGS].size / sizeof(struct pattern_listing);
    return (struct pattern_listing *)(void *)request->results[LISTINGS].data;
}

/* An observer may look at patterns, but not hold memory that operators need. */
static struct batch *batch_of(struct session *session)
{
    return session->role >= ROLE_OPERATOR ? &session->batch : NULL;
}

static bool read_absent_patterns(struct request *request, struct error *error)
{
    size_t count;
    struct pattern_listing *listings = listings_of(request, &count);
    bool well = true;
    for (size_t i = 0; well && i < count; i++) {
        struct pattern *pattern = library_read_pattern(request->server->database, listings[i].id, error);
        well = pattern && request_keep_pattern(request, pattern, error);
        pattern_unref(pattern);
    }
    return well;
}

static bool reply_with_saved(struct request *request, struct error *error)
{
    struct store *store = &request->server->store;
    store_unreserve(store, request->reserved_count, request->reserved_bytes);
    request->reserved_count = request->reserved_bytes = 0;
    size_t count;
    struct pattern **patterns = request_patterns(request, &count);
    for (size_t i = 0; i < count; i++)
        if (!store_add(store, patterns[i], batch_of(request->session), error))
            return false;
    Dmdd__Saved *saved =
        dmdd__saved__unpack(NULL, request->results[MESSAGE].size, request->results[MESSAGE].data);
    if (!saved)
        return fail(error, ERROR_STORAGE,
                    "what is saved as '%s' is damaged; save it again, or restore dmdd.db from a backup",
                    request->message->recall->name);
    REPLY_WITH(request, SAVED, saved, saved);
    dmdd__saved__free_unpacked(saved, NULL);
    return true;
}

/* Keeps the patterns that are in memory already, and leaves in the listings only those that are not. */
static bool make_room_for_absent(struct request *request, struct error *error)
{
    size_t count, absent = 0;
    uint64_t bytes = 0;
    struct pattern_listing *listings = listings_of(request, &count);
    if (count > 0)
        batch_renew(&request->session->batch);
    for (size_t i = 0; i < count; i++) {
        struct pattern *pattern = store_find(&request->server->store, listings[i].id, NULL);
        if (pattern && !request_keep_pattern(request, pattern, error))
            return false;
        if (!pattern) {
            bytes += listings[i].bytes;
            listings[absent++] = listings[i];
        }
    }
    request->results[LISTINGS].size = absent * sizeof *listings;
    if (!store_reserve(&request->server->store, absent, bytes, error))
        return false;
    request->reserved_count = absent;
    request->reserved_bytes = bytes;
    return absent ? request_use_database(request, read_absent_patterns, reply_with_saved)
                  : reply_with_saved(request, error);
}

bool handle_recall(struct request *request, struct error *error)
{
    (void)error;
    return request_use_database(request, read_saved, make_room_for_absent);
}

static bool read_list(struct request *request, struct error *error)
{
    return library_list(request->server->database, &request->results[LISTINGS], error);
}

static bool reply_with_list(struct request *request, struct error *error)
{
    struct library_entry *entries = (struct library_entry *)(void *)request->results[LISTINGS].data;
    Dmdd__SavedList list = DMDD__SAVED_LIST__INIT;
    list.n_entries = request->results[LISTINGS].size / sizeof *entries;
    Dmdd__SavedSummary *summaries =
        request_new_messages(request, &dmdd__saved_summary__descriptor, list.n_entries, &list.entries);
    if (!summaries)
        return fail_no_memory(error);
    for (size_t i = 0; i < list.n_entries; i++) {
        summaries[i].name = entries[i].name;
        summaries[i].kind = entries[i].kind;
        summaries[i].patterns = entries[i].pattern_count;
        summaries[i].bytes = entries[i].pattern_bytes;
        summaries[i].saved_by = entries[i].saved_by;
        summaries[i].saved_at_ns = entries[i].saved_at;
    }
    return REPLY_WITH(request, SAVED_LIST, saved_list, &list);
}

bool handle_list_saved(struct request *request, struct error *error)
{
    (void)error;
    return request_use_database(request, read_list, reply_with_list);
}

static bool erase_saved(struct request *request, struct error *error)
{
    if (!library_delete(request->server->database, request->message->delete_saved->name, error))
        return false;
    log_line(LOG_INFO, ABOUT(.client = request->session->name), "%s deleted '%s'", request->session->name,
             request->message->delete_saved->name);
    return true;
}

bool handle_delete_saved(struct request *request, struct error *error)
{
    (void)error;
    return request_use_database(request, erase_saved, succeed);
}
