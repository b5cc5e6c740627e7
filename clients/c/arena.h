/* Allocations that are freed together. A message is unpacked into an arena, and the result made from it
 * lives there too, so that it can point into the message and one dmd_free ends both. */
#pragma once

#include <protobuf-c/protobuf-c.h>

#include "lib/base.h"

struct arena;

/* NULL if there is no memory. */
struct arena *arena_new(void);
struct arena *arena_of(const void *allocation);
void arena_free(struct arena *arena);
ProtobufCAllocator *arena_allocator(struct arena *arena);

/* These give NULL if there is no memory, and the arena remembers that, so one check at the end will do. */
void *arena_array(struct arena *arena, size_t count, size_t size);
void *arena_copy(struct arena *arena, const void *data, size_t size);
#define ARENA_NEW(arena, type, ...) ((type *)arena_copy(arena, &(type){__VA_ARGS__}, sizeof(type)))

/* Sets the thread's error if an allocation has failed. */
bool arena_check(const struct arena *arena);
/* Returns `result`; or, if any allocation has failed, frees the arena and returns NULL. */
void *arena_finish(struct arena *arena, void *result);
