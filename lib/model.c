/* Sources: each DMD's datasheet, and the programmer's guides DLPU018 (DLPC900) and DLPU010 (DLPC350). */
#include "lib/model.h"

#include <strings.h>

#include "lib/text.h"

const struct model models[] = {
    {
        .name = "dlp9500",
        .controller = CONTROLLER_DLPC410,
        .controllers = 1,
        .columns = 1920,
        .rows = 1080,
        .pitch_nm = 10800,
        .tilt_degrees = 12,
        /* 56 us a plane. Grey is this fast only with modulated light. */
        .min_exposure_us = {56, 112, 168, 224, 280, 336, 392, 448},
        .blocks = 15,
        .type_code = 0,
    },
    {
        .name = "dlp670s",
        .controller = CONTROLLER_DLPC900,
        .controllers = 2,
        .columns = 2716,
        .rows = 1600,
        .pitch_nm = 5400,
        .tilt_degrees = 17.5,
        /* The guide allows 100 us at 1 bit, but the datasheet's 9,523 Hz implies 105. */
        .min_exposure_us = {105, 343, 438, 768, 1299, 1488, 2000, 4046},
        .blocks = 16,
        .block_exposure_us = {27, 27, 27, 33, 38, 44, 49, 55, 61, 66, 72, 77, 83, 89, 94, 105},
        .table_entries = 400,
        .type_code = 3,
    },
    {
        .name = "dlp4500",
        .controller = CONTROLLER_DLPC350,
        .controllers = 1,
        .columns = 912,
        .rows = 1140,
        .diamond = true,
        .pitch_nm = 7637,
        .tilt_degrees = 12,
        .min_exposure_us = {235, 700, 1570, 1700, 2000, 2500, 4500, 8333},
        .table_entries = 1824,
    },
    {
        .name = "dlp781ne",
        .controller = CONTROLLER_DLPC4430,
        .controllers = 1,
        .columns = 1920,
        .rows = 1080,
        .pitch_nm = 9000,
        .tilt_degrees = 14.5,
    },
    {
        .name = "dlp6500",
        .controller = CONTROLLER_DLPC900,
        .controllers = 1,
        .columns = 1920,
        .rows = 1080,
        .min_exposure_us = {105, 304, 394, 823, 1215, 1487, 1998, 4046},
        .blocks = 15,
        .block_exposure_us = {24, 45, 45, 45, 48, 54, 60, 66, 72, 78, 84, 90, 96, 101, 105},
        .table_entries = 400,
        .type_code = 1,
    },
    {
        .name = "dlp9000",
        .controller = CONTROLLER_DLPC900,
        .controllers = 2,
        .columns = 2560,
        .rows = 1600,
        .min_exposure_us = {105, 304, 380, 733, 1215, 1487, 1998, 4046},
        .blocks = 16,
        .block_exposure_us = {24, 42, 42, 42, 45, 51, 56, 61, 67, 72, 77, 83, 88, 93, 99, 105},
        .table_entries = 400,
        .type_code = 2,
    },
    {
        .name = "dlp500yx",
        .controller = CONTROLLER_DLPC900,
        .controllers = 2,
        .columns = 2048,
        .rows = 1200,
        .min_exposure_us = {62, 184, 269, 458, 682, 807, 1083, 2263},
        .blocks = 12,
        .block_exposure_us = {30, 30, 30, 30, 34, 38, 42, 46, 50, 54, 58, 62},
        .table_entries = 400,
        .type_code = 4,
    },
    {
        .name = "dlp5500",
        .controller = CONTROLLER_DLPC900,
        .controllers = 1,
        .columns = 1024,
        .rows = 768,
        .min_exposure_us = {94, 275, 356, 444, 972, 1517, 1877, 3753},
        .blocks = 16,
        .block_exposure_us = {25, 30, 35, 28, 33, 38, 43, 48, 53, 58, 63, 68, 73, 78, 83, 94},
        .table_entries = 960,
        .type_code = 5,
    },
};

const size_t model_count = COUNT_OF(models);

const struct model *model_find(const char *name, struct error *error)
{
    char known[256] = "";
    for (size_t i = 0; i < model_count; i++) {
        if (strcasecmp(models[i].name, name) == 0)
            return &models[i];
        text_list_add(known, sizeof known, models[i].name);
    }
    error_set(error, ERROR_NOT_FOUND, "there is no model '%s'; choose one of %s", name, known);
    return NULL;
}

double model_area_cm2(const struct model *model)
{
    double pitch_cm = model->pitch_nm * 1e-7;
    return model->columns * pitch_cm * model->rows * pitch_cm;
}

const char *controller_name(enum controller controller)
{
    static const char *const names[] = {"DLPC410", "DLPC900", "DLPC350", "DLPC4430"};
    return names[controller];
}
