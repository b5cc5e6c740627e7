/* Sequences, between their public form and the wire's. What is made lives in the arena, and may point into
 * the original. */
#pragma once

#include "clients/c/arena.h"
#include "clients/c/dmdclient.h"
#include "proto/dmdd.pb-c.h"

bool write_sequence(struct arena *arena, const struct dmd_sequence *sequence, Dmdd__Sequence **message);
bool write_playback(struct arena *arena, const struct dmd_playback *playback, Dmdd__Playback **message);
bool write_numbers(struct arena *arena, struct dmd_column column, const char *name, uint32_t **numbers,
                   size_t *count);
bool write_ids(struct arena *arena, const struct dmd_id *ids, size_t count, ProtobufCBinaryData **message);

struct dmd_sequence *read_sequence(struct arena *arena, const Dmdd__Sequence *from);
struct dmd_id *read_ids(struct arena *arena, const ProtobufCBinaryData *message, size_t count);
