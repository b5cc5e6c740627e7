/* Draws the wear of each mirror, with a colour scale below: blue for off, white for 50/50, red for on. */
#pragma once

#include "clients/c/dmdclient.h"
#include "lib/error.h"

bool write_wear_chart(const char *path, const struct dmd_wear *wear, struct error *error);
