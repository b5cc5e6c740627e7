/* A bounded list of showings. Once it is full, each further one competes for the last place with a chance in
 * proportion to its time, and the winner stands for them all. Each is then counted rightly on average,
 * whatever the period of a stream. Start it zeroed. */
#pragma once

#include "lib/care/wear_map.h"

#define SAMPLER_PLANES 16

struct sampler {
    struct showing showings[SAMPLER_PLANES]; /* each borrows its pattern */
    size_t count, planes;
    int64_t guessed_ns; /* the time that winners stand for */
    bool contested;
    uint64_t seed;
};

void sampler_add(struct sampler *sampler, const struct showing *showing);
/* Moves its contents to `taken`, which the caller clears. */
void sampler_take(struct sampler *sampler, struct sampler *taken);
void sampler_clear(struct sampler *sampler);

/* These take the place of pattern_ref and pattern_unref, so that the store can still drop the pattern. */
void showing_borrow(const struct showing *showing);
void showing_return(const struct showing *showing);
