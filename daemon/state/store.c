#include "daemon/state/store.h"

#include <stdlib.h>
#include <string.h>

#include "lib/units.h"

#define BUCKETS 65536
/* Bookkeeping counts too, or tiny patterns could fill the memory. */
#define OVERHEAD 256

struct stored {
    LIST_ENTRY(stored) in_bucket;
    TAILQ_ENTRY(stored) in_age;
    struct pattern *pattern;
    uint64_t batch; /* the last to take it */
};

bool store_init(struct store *store, uint64_t budget, struct error *error)
{
    *store = (struct store){.budget = budget, .buckets = calloc(BUCKETS, sizeof *store->buckets)};
    TAILQ_INIT(&store->by_age);
    return store->buckets || fail_no_memory(error);
}

static void drop(struct store *store, struct stored *stored)
{
    LIST_REMOVE(stored, in_bucket);
    TAILQ_REMOVE(&store->by_age, stored, in_age);
    store_unreserve(store, 1, pattern_bytes(stored->pattern));
    store->count--;
    pattern_unref(stored->pattern);
    free(stored);
}

void store_release(struct store *store)
{
    for (struct stored *stored = TAILQ_FIRST(&store->by_age), *next; stored; stored = next) {
        next = TAILQ_NEXT(stored, in_age);
        drop(store, stored);
    }
    free(store->buckets);
}

static struct bucket *bucket_for(struct store *store, const uint8_t *id)
{
    return &store->buckets[id[0] << 8 | id[1]];
}

static void make_youngest(struct store *store, struct stored *stored)
{
    TAILQ_REMOVE(&store->by_age, stored, in_age);
    TAILQ_INSERT_TAIL(&store->by_age, stored, in_age);
}

static void join_batch(struct store *store, struct stored *stored, struct batch *batch)
{
    if (!batch->number)
        batch->number = ++store->last_batch;
    /* Two clients that ask by turns would defeat the mark, so the list is bounded too. */
    bool bloated = batch->patterns.size / sizeof stored->pattern > 16 * store->count;
    if (stored->batch != batch->number && !bloated &&
        bytes_append(&batch->patterns, &stored->pattern, sizeof stored->pattern)) {
        pattern_ref(stored->pattern);
        stored->batch = batch->number;
    }
}

struct pattern *store_find(struct store *store, const uint8_t id[PATTERN_ID_SIZE], struct batch *batch)
{
    struct stored *stored;
    LIST_FOREACH (stored, bucket_for(store, id), in_bucket)
        if (memcmp(stored->pattern->id, id, PATTERN_ID_SIZE) == 0)
            break;
    if (!stored)
        return NULL;
    make_youngest(store, stored);
    if (batch)
        join_batch(store, stored, batch);
    return stored->pattern;
}

bool store_reserve(struct store *store, uint64_t count, uint64_t bytes, struct error *error)
{
    uint64_t needed = bytes + count * OVERHEAD;
    uint64_t unseen = needed <= store->budget ? store->count : 0;
    for (struct stored *oldest = TAILQ_FIRST(&store->by_age), *next;
         oldest && unseen > 0 && store->used + needed > store->budget; oldest = next, unseen--) {
        next = TAILQ_NEXT(oldest, in_age);
        if (!pattern_is_in_use(oldest->pattern))
            drop(store, oldest);
        else
            make_youngest(store, oldest);
    }
    if (store->used + needed > store->budget)
        return fail(error, ERROR_LIMIT,
                    "there is no room for %s more of patterns: %s of the daemon's %s is in use; send fewer "
                    "at once, stream them, or raise pattern_memory in its configuration",
                    format_size(bytes).text, format_size(store->used).text, format_size(store->budget).text);
    store->used += needed;
    return true;
}

void store_unreserve(struct store *store, uint64_t count, uint64_t bytes)
{
    store->used -= bytes + count * OVERHEAD;
}

bool store_add(struct store *store, struct pattern *pattern, struct batch *batch, struct error *error)
{
    if (store_find(store, pattern->id, batch))
        return true;
    struct stored *stored = calloc(1, sizeof *stored);
    if (!stored)
        return fail_no_memory(error);
    stored->pattern = pattern_ref(pattern);
    LIST_INSERT_HEAD(bucket_for(store, pattern->id), stored, in_bucket);
    TAILQ_INSERT_TAIL(&store->by_age, stored, in_age);
    store->used += pattern_bytes(pattern) + OVERHEAD;
    store->count++;
    if (batch)
        join_batch(store, stored, batch);
    return true;
}

void batch_renew(struct batch *batch)
{
    if (batch->spent)
        batch_release(batch);
}

void batch_release(struct batch *batch)
{
    struct pattern **patterns = (struct pattern **)(void *)batch->patterns.data;
    for (size_t i = 0; i < batch->patterns.size / sizeof *patterns; i++)
        pattern_unref(patterns[i]);
    bytes_release(&batch->patterns);
    *batch = (struct batch){0};
}
