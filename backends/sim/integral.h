/* What a camera with its shutter open would see: each mirror's time on. */
#pragma once

#include "lib/sequence.h"

#define INTEGRAL_PENDING 64

/* A zeroed integral records nothing. */
struct integral {
    const struct model *model;
    double *on_ns; /* for each mirror */
    int64_t total_ns;
    /* Time is added up by picture first, so that a repeating sequence does not touch every mirror every step.
     */
    struct {
        struct view view;
        int64_t lit_ns;
    } pending[INTEGRAL_PENDING];
    size_t oldest;
};

/* False if there is no memory. */
bool integral_begin(struct integral *integral, const struct model *model);
void integral_release(struct integral *integral);

/* `view` may be black. */
void integral_add(struct integral *integral, const struct view *view, int64_t duration);

/* 16 planes, or NULL if there is no memory. */
struct pattern *integral_render(struct integral *integral);
