/* Patterns and sequences for the DLPC900's tests. */
#pragma once

#include "lib/sequence.h"

/* Both are different for every seed. Rectangles compress well, and noise does not. */
struct pattern *make_rectangles(const struct model *model, uint32_t depth, uint64_t seed);
struct pattern *make_noise(const struct model *model, uint32_t depth, uint64_t seed);
/* Upright or level stripes: one bit of the Gray code of the column or the row. */
struct pattern *make_stripes(const struct model *model, bool upright, uint32_t bit);

/* Takes over the reference. The step lasts 5 ms, with every light on. */
void set_step(struct sequence *sequence, uint32_t index, struct pattern *pattern);
/* Step n shows the rectangles of seed first_seed + n. */
struct sequence *make_sequence(const struct model *model, uint32_t steps, uint32_t depth,
                               uint64_t first_seed);
/* The listed steps of another. */
struct sequence *pick_steps(const struct sequence *sequence, const uint32_t *indexes, uint32_t count);
struct sequence *shuffle_steps(const struct sequence *sequence, uint64_t seed);
