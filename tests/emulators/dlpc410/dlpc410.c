#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "internal.h"

#define INIT_DELAY_NS 1000
#define TRAINING_GRACE_NS 1000 /* for the user's logic to see INIT_ACTIVE fall */
#define PWR_FLOAT_NS 300000

void dlpc410_power_on(struct dlpc410 *chip)
{
    memset(chip, 0, sizeof *chip);
    chip->init_ns = 220000000;
    chip->watchdog_ns = 10000000000;
    chip->flat_blocks = DMD_ALL_BLOCKS;
}

bool dlpc410_require(struct dlpc410 *chip, bool kept, const char *rule)
{
    if (!kept && !chip->violation[0])
        snprintf(chip->violation, sizeof chip->violation, "%s, at %" PRId64 " ns", rule, chip->now);
    return kept;
}

void dlpc410_move_mirrors(struct dlpc410 *chip, uint16_t blocks, bool flat)
{
    const size_t rows = DMD_ROWS / DMD_BLOCKS;
    for (size_t block = 0; block < DMD_BLOCKS; block++)
        if (blocks >> block & 1 && flat)
            memset(chip->mirrors[block * rows], 0, rows * DMD_ROW_BYTES);
        else if (blocks >> block & 1)
            memcpy(chip->mirrors[block * rows], chip->memory[block * rows], rows * DMD_ROW_BYTES);
    chip->flat_blocks = flat ? chip->flat_blocks | blocks : chip->flat_blocks & ~blocks;
    chip->reset_began = chip->now;
    if (chip->moved)
        chip->moved(chip->context, blocks);
}

static void enter(struct dlpc410 *chip, enum dlpc410_stage stage)
{
    chip->stage = stage;
    chip->stage_began = chip->reset_began = chip->now;
    chip->init_active = chip->rst_active = false;
    chip->resetting_blocks = 0;
    chip->edges = chip->no_ops = 0;
    chip->after_clear = false;
    chip->pointer = -1;
}

static bool is_training(const struct dlpc410_pins *pins)
{
    for (int bus = 0; bus < 4; bus++)
        for (int edge = 0; edge < 4; edge++)
            if (pins->data[bus][edge] != (edge == 2 ? 0xFFFF : 0))
                return false;
    return pins->dvalid == 1 << 2 && !pins->controls.row_md && !pins->controls.blk_md;
}

static void initialise(struct dlpc410 *chip, const struct dlpc410_pins *pins)
{
    int64_t age = chip->now - chip->stage_began;
    chip->init_active = age >= INIT_DELAY_NS;
    dlpc410_require(chip, is_training(pins),
                    "something other than the training pattern during initialisation");
    if (age < chip->init_ns)
        return;
    memset(chip->memory, 0xA5, sizeof chip->memory); /* nothing may count on what it holds */
    chip->initialisations++;
    enter(chip, DLPC410_RUNNING);
}

static void run(struct dlpc410 *chip, const struct dlpc410_pins *pins)
{
    dlpc410_require(chip, pins->load4_n && !pins->comp_data && !pins->ns_flip,
                    "LOAD4, COMP_DATA or NS_FLIP, which are not modelled");
    dlpc410_require(chip, pins->rst2blkz == chip->rst2blkz || !chip->resetting_blocks,
                    "RST2BLKZ changed during a reset");
    if (chip->now - chip->stage_began > TRAINING_GRACE_NS || !is_training(pins))
        dlpc410_take_bus(chip, pins);
    if (!pins->wdt_enblz && chip->now - chip->reset_began >= chip->watchdog_ns) {
        chip->watchdog_resets++;
        dlpc410_move_mirrors(chip, DMD_ALL_BLOCKS, false);
    }
}

void dlpc410_clock(struct dlpc410 *chip, const struct dlpc410_pins *pins, int64_t now)
{
    chip->now = now;
    if (!pins->arst_n) {
        dlpc410_require(chip, chip->flat_blocks == DMD_ALL_BLOCKS, "ARST with the mirrors tilted");
        enter(chip, DLPC410_IN_RESET);
    } else if (!pins->pwr_float_n && chip->stage != DLPC410_POWERED_DOWN) {
        enter(chip, DLPC410_POWERED_DOWN);
        dlpc410_move_mirrors(chip, DMD_ALL_BLOCKS, true);
    } else if (chip->stage == DLPC410_IN_RESET) {
        enter(chip, DLPC410_INITIALISING);
    } else if (chip->stage == DLPC410_INITIALISING) {
        initialise(chip, pins);
    } else if (chip->stage == DLPC410_RUNNING) {
        run(chip, pins);
    }
    chip->rst2blkz = pins->rst2blkz;
}

int64_t dlpc410_next_change(const struct dlpc410 *chip)
{
    if (chip->stage == DLPC410_INITIALISING)
        return chip->stage_began + (chip->init_active ? chip->init_ns : INIT_DELAY_NS);
    int64_t bite = chip->reset_began + chip->watchdog_ns;
    return chip->stage == DLPC410_RUNNING && bite > chip->now ? bite : INT64_MAX;
}

void dlpc410_cut_power(struct dlpc410 *chip)
{
    dlpc410_require(chip,
                    chip->stage == DLPC410_POWERED_DOWN && chip->now - chip->stage_began >= PWR_FLOAT_NS,
                    "power cut without 300 us of PWR_FLOAT");
}
