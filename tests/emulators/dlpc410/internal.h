/* Shared by dlpc410.c (the pins and the chip's stages) and cycles.c (what a row cycle does). */
#pragma once

#include "dlpc410.h"

/* Notes the rule, if it is the first to be broken. Returns `kept`. */
bool dlpc410_require(struct dlpc410 *chip, bool kept, const char *rule);
void dlpc410_move_mirrors(struct dlpc410 *chip, uint16_t blocks, bool flat);
void dlpc410_take_bus(struct dlpc410 *chip, const struct dlpc410_pins *pins);
