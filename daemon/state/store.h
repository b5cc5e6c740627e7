/* Patterns in memory, by id, within a budget. One that anything else refers to is never dropped, so holding
 * a reference is how to keep it. For the loop's thread only. */
#pragma once

#include <sys/queue.h>

#include "lib/pattern.h"
#include "lib/wire/bytes.h"

struct stored;
LIST_HEAD(bucket, stored);

struct store {
    uint64_t budget, used, count, last_batch;
    struct bucket *buckets;
    TAILQ_HEAD(, stored) by_age;
};

/* The patterns that a client is gathering for its next request. Start it zeroed. */
struct batch {
    uint64_t number;
    bool spent; /* a request has used it, so the next pattern begins a new one */
    struct bytes patterns;
};

bool store_init(struct store *store, uint64_t budget, struct error *error);
void store_release(struct store *store);

/* Lends it, or gives NULL. Adds it to `batch` unless that is NULL. */
struct pattern *store_find(struct store *store, const uint8_t id[PATTERN_ID_SIZE], struct batch *batch);

/* Sets room aside for `count` patterns of `bytes` in all, dropping old ones if need be. */
bool store_reserve(struct store *store, uint64_t count, uint64_t bytes, struct error *error);
void store_unreserve(struct store *store, uint64_t count, uint64_t bytes);

/* Call it just after giving back the pattern's reservation. It takes a reference of its own. */
bool store_add(struct store *store, struct pattern *pattern, struct batch *batch, struct error *error);

/* Lets go of a spent batch's patterns, so that the next can have their room. */
void batch_renew(struct batch *batch);
void batch_release(struct batch *batch);
