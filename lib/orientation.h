/* Flips, rotation and inversion of packed planes. */
#pragma once

#include "lib/pattern.h"

/* Applied in this order. Together they give all eight ways to lay a picture down. */
struct orientation {
    bool transpose;
    bool flip_x; /* left for right */
    bool flip_y; /* top for bottom */
    bool invert;
};

/* A clockwise rotation by 0, 90, 180 or 270 degrees, and then the flips. */
struct orientation orientation_make(int degrees, bool flip_x, bool flip_y, bool invert);
struct orientation orientation_inverse(struct orientation orientation);
bool orientation_is_identity(struct orientation orientation);

/* A new reference: to `pattern` itself if nothing changes. The result keeps the id, which stays unique
 * among patterns of one orientation. NULL if there is no memory. */
struct pattern *orientation_apply(struct orientation orientation, struct pattern *pattern);

/* The same, but the pattern keeps the copy, so that any number of sequences cost one. From any thread. */
struct pattern *orientation_share(struct orientation orientation, struct pattern *pattern);
