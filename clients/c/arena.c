#include "clients/c/arena.h"

#include <stdlib.h>
#include <string.h>

#include "clients/c/dmdclient.h"
#include "clients/c/failure.h"

struct block {
    struct block *next;
    struct arena *arena;
    max_align_t data[];
};

struct arena {
    struct block *blocks;
    bool exhausted;
    ProtobufCAllocator allocator;
};

void *arena_array(struct arena *arena, size_t count, size_t size)
{
    size_t bytes;
    bool too_large = __builtin_mul_overflow(count, size, &bytes) || bytes > PTRDIFF_MAX;
    struct block *block = too_large ? NULL : malloc(sizeof *block + bytes);
    if (!block) {
        arena->exhausted = true;
        return NULL;
    }
    block->next = arena->blocks;
    block->arena = arena;
    arena->blocks = block;
    return block->data;
}

void *arena_copy(struct arena *arena, const void *data, size_t size)
{
    void *copy = arena_array(arena, 1, size);
    return copy ? memcpy(copy, data, size) : NULL;
}

static void *allocate(void *arena, size_t size)
{
    return arena_array(arena, 1, size);
}

static void keep(void *arena, void *allocation)
{
    (void)arena, (void)allocation;
}

struct arena *arena_new(void)
{
    struct arena *arena = malloc(sizeof *arena);
    if (arena)
        *arena = (struct arena){.allocator = {allocate, keep, arena}};
    else
        (void)refuse_no_memory();
    return arena;
}

struct arena *arena_of(const void *allocation)
{
    return CONTAINER_OF(allocation, struct block, data)->arena;
}

ProtobufCAllocator *arena_allocator(struct arena *arena)
{
    return &arena->allocator;
}

void arena_free(struct arena *arena)
{
    while (arena && arena->blocks) {
        struct block *block = arena->blocks;
        arena->blocks = block->next;
        free(block);
    }
    free(arena);
}

bool arena_check(const struct arena *arena)
{
    return !arena->exhausted || refuse_no_memory();
}

void *arena_finish(struct arena *arena, void *result)
{
    if (arena_check(arena))
        return result;
    arena_free(arena);
    return NULL;
}

void dmd_free(void *result)
{
    if (result)
        arena_free(arena_of(result));
}
