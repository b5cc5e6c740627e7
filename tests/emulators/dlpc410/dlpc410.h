/* A DLPC410 and its DLP9500, seen from the fabric side of the serialisers. It rebuilds the mirrors from the
 * bus, and notes the first rule that is broken. It is written from DLPS024, DLPS025 and DLPU045, and shares
 * nothing with the core or the backend. Times are nanoseconds. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum { DMD_ROWS = 1080, DMD_ROW_BYTES = 240, DMD_BLOCKS = 15, DMD_ALL_BLOCKS = 0x7FFF };

struct dlpc410_controls {
    uint16_t row_md, row_ad, blk_md, blk_ad;
};

/* Four edges of DCLKIN: 5 ns. */
struct dlpc410_pins {
    uint16_t data[4][4]; /* by bus and by edge */
    uint8_t dvalid;      /* a bit for each edge */
    struct dlpc410_controls controls;
    bool arst_n, pwr_float_n, rst2blkz, wdt_enblz, load4_n, comp_data, ns_flip;
};

enum dlpc410_stage { DLPC410_IN_RESET, DLPC410_INITIALISING, DLPC410_RUNNING, DLPC410_POWERED_DOWN };

struct dlpc410 {
    /* Settings. */
    int64_t init_ns, watchdog_ns;
    bool reset_sticks; /* a fault: RST_ACTIVE never falls */
    /* Called when these blocks' mirrors have moved. May be NULL. */
    void (*moved)(void *context, uint16_t blocks);
    void *context;

    /* Results. */
    bool init_active, rst_active;
    enum dlpc410_stage stage;
    uint16_t flat_blocks;
    uint8_t mirrors[DMD_ROWS][DMD_ROW_BYTES]; /* most significant bit leftmost; zeros where flat */
    uint64_t resets, watchdog_resets, initialisations;
    char violation[160];

    /* Its own. */
    int64_t now, stage_began, reset_began, settled_at[DMD_BLOCKS];
    uint8_t memory[DMD_ROWS][DMD_ROW_BYTES], row[DMD_ROW_BYTES];
    struct dlpc410_controls controls;
    uint16_t resetting_blocks;
    int edges, pointer, no_ops;
    int64_t cycles, written_in_cycle[DMD_BLOCKS];
    bool after_clear, rst2blkz;
};

void dlpc410_power_on(struct dlpc410 *chip);
/* `now` may leap, up to dlpc410_next_change, while the pins stay as they are and DVALID frames nothing. */
void dlpc410_clock(struct dlpc410 *chip, const struct dlpc410_pins *pins, int64_t now);
int64_t dlpc410_next_change(const struct dlpc410 *chip);
void dlpc410_cut_power(struct dlpc410 *chip);
