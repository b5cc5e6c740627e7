#include <string.h>

#include "internal.h"

#define EDGES_A_CYCLE 32
#define BLOCK_ROWS 72
#define RISE_NS 60
#define RESET_NS 4540 /* as measured by Mathews et al., doi:10.1109/QCE53715.2022.00098 */
#define SETTLE_NS 8000

/* What TI's reference design keeps to. */
#define NO_OPS_BEFORE_CLEAR 4
#define NO_OPS_AFTER_CLEAR 3
#define CYCLES_BEFORE_PHASED_RESET 30

static void require_undisturbed(struct dlpc410 *chip, int block)
{
    dlpc410_require(chip, !(chip->resetting_blocks >> block & 1) && chip->now >= chip->settled_at[block],
                    "a block's memory changed before its mirrors had settled");
}

static void clear(struct dlpc410 *chip, int block)
{
    dlpc410_require(chip, chip->controls.row_md == 0, "a clear shared its cycle with a row");
    dlpc410_require(chip, chip->no_ops >= NO_OPS_BEFORE_CLEAR, "too few no-op cycles before a clear");
    if (!dlpc410_require(chip, block < DMD_BLOCKS, "a clear of a block that does not exist"))
        return;
    require_undisturbed(chip, block);
    memset(chip->memory[block * BLOCK_ROWS], 0, (size_t)BLOCK_ROWS * DMD_ROW_BYTES);
}

static uint16_t addressed_blocks(const struct dlpc410 *chip)
{
    int address = chip->controls.blk_ad;
    if (chip->controls.blk_md == 2)
        return 1 << address & DMD_ALL_BLOCKS;
    if (address >= 8)
        return address <= 12 ? DMD_ALL_BLOCKS : 0;
    if (!chip->rst2blkz)
        return 3 << 2 * address & DMD_ALL_BLOCKS;
    return address % 2 ? 0 : 15 << 2 * address & DMD_ALL_BLOCKS;
}

static void reset(struct dlpc410 *chip)
{
    uint16_t blocks = addressed_blocks(chip);
    dlpc410_require(chip, blocks, "a reset with an address that is not documented");
    dlpc410_require(chip, !chip->resetting_blocks, "a reset while RST_ACTIVE was high");
    for (int block = 0; block < DMD_BLOCKS && blocks != DMD_ALL_BLOCKS; block++)
        if (blocks >> block & 1 && chip->written_in_cycle[block])
            dlpc410_require(chip, chip->cycles - chip->written_in_cycle[block] >= CYCLES_BEFORE_PHASED_RESET,
                            "a phased reset too soon after its last row");
    chip->resetting_blocks = blocks;
    chip->resets++;
    dlpc410_move_mirrors(chip, blocks, chip->controls.blk_md == 3 && chip->controls.blk_ad == 12);
}

static void point_at_row(struct dlpc410 *chip)
{
    int mode = chip->controls.row_md;
    dlpc410_require(chip, mode != 1 || chip->pointer >= 0, "the row pointer was moved before it was set");
    chip->pointer = mode == 3 ? 0 : mode == 2 ? chip->controls.row_ad : chip->pointer + 1;
    if (!dlpc410_require(chip, chip->pointer < DMD_ROWS, "a row beyond the array"))
        chip->pointer = 0;
    require_undisturbed(chip, chip->pointer / BLOCK_ROWS);
    chip->written_in_cycle[chip->pointer / BLOCK_ROWS] = chip->cycles;
}

static void begin_cycle(struct dlpc410 *chip, struct dlpc410_controls controls)
{
    chip->controls = controls;
    chip->cycles++;
    if (!controls.row_md && !controls.blk_md) {
        chip->no_ops += chip->no_ops < NO_OPS_BEFORE_CLEAR;
        return;
    }
    dlpc410_require(chip, !chip->after_clear || chip->no_ops >= NO_OPS_AFTER_CLEAR,
                    "too few no-op cycles after a clear");
    if (controls.blk_md == 1)
        clear(chip, controls.blk_ad);
    else if (controls.blk_md)
        reset(chip);
    if (controls.row_md)
        point_at_row(chip);
    memset(chip->row, 0, sizeof chip->row);
    chip->after_clear = controls.blk_md == 1;
    chip->no_ops = 0;
}

static void take_edge(struct dlpc410 *chip, int bus, int edge, unsigned lines)
{
    static const int first_columns[] = {-64, -48, 960, 976};
    int column = first_columns[bus] + 32 * edge;
    if (column < 0 || column >= 8 * DMD_ROW_BYTES) {
        dlpc410_require(chip, lines == 0, "an invisible pixel was not zero");
        return;
    }
    for (; lines; lines &= lines - 1) {
        int pixel = column + __builtin_ctz(lines);
        chip->row[pixel / 8] |= 0x80 >> pixel % 8;
    }
}

/* RST_ACTIVE falls only while row cycles keep coming. */
static void follow_reset(struct dlpc410 *chip, bool in_cycle)
{
    int64_t age = chip->now - chip->reset_began;
    chip->rst_active = age >= RISE_NS;
    if (age < RISE_NS + RESET_NS || !in_cycle || chip->reset_sticks)
        return;
    for (int block = 0; block < DMD_BLOCKS; block++)
        if (chip->resetting_blocks >> block & 1)
            chip->settled_at[block] = chip->now + SETTLE_NS;
    chip->resetting_blocks = 0;
    chip->rst_active = false;
}

/* Four edges are two clocks, so a gap that can be told from here is an even one. */
void dlpc410_take_bus(struct dlpc410 *chip, const struct dlpc410_pins *pins)
{
    static const struct dlpc410_controls none;
    bool valid = pins->dvalid == 0xF;
    dlpc410_require(chip, valid || (!pins->dvalid && !chip->edges), "DVALID did not frame 16 whole clocks");
    if (chip->resetting_blocks)
        follow_reset(chip, valid);
    if (valid && !chip->edges)
        begin_cycle(chip, pins->controls);
    dlpc410_require(chip, memcmp(&pins->controls, valid ? &chip->controls : &none, sizeof none) == 0,
                    "the controls were not held with DVALID, and zero without it");
    if (!valid)
        return;
    for (int bus = 0; bus < 4 && chip->controls.row_md; bus++)
        for (int edge = 0; edge < 4; edge++)
            take_edge(chip, bus, chip->edges + edge, pins->data[bus][edge]);
    chip->edges = (chip->edges + 4) % EDGES_A_CYCLE;
    if (!chip->edges && chip->controls.row_md)
        memcpy(chip->memory[chip->pointer], chip->row, sizeof chip->row);
}
