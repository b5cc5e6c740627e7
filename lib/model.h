/* The DMDs that dmdd knows. Adding one is a row in model.c. */
#pragma once

#include "lib/error.h"

#define MAX_DEPTH 8
#define MAX_BLOCKS 16

enum controller { CONTROLLER_DLPC410, CONTROLLER_DLPC900, CONTROLLER_DLPC350, CONTROLLER_DLPC4430 };

struct model {
    const char *name; /* lower case */
    enum controller controller;
    uint32_t controllers; /* with two, each drives half of the columns */
    uint32_t columns, rows;
    bool diamond;        /* odd rows are shifted half a column; rows are half as far apart as columns */
    uint32_t pitch_nm;   /* 0 if unknown */
    double tilt_degrees; /* 0 if unknown */
    uint32_t min_exposure_us[MAX_DEPTH];    /* by depth - 1; zeros where only whole video frames are shown */
    uint32_t blocks;                        /* reset blocks, of equal height */
    uint32_t block_exposure_us[MAX_BLOCKS]; /* DLPC900: the shortest 1-bit exposure by active blocks - 1 */
    uint32_t table_entries;                 /* steps that the controller holds; 0 if the host feeds it */
    uint8_t type_code;                      /* what the controller reports for this DMD */
};

extern const struct model models[];
extern const size_t model_count;

/* Ignores letter case. */
const struct model *model_find(const char *name, struct error *error);
/* Of the array. 0 if its pitch is unknown. */
double model_area_cm2(const struct model *model);
const char *controller_name(enum controller controller);
