/* SQLite checks the structure of its files, but not the values in them. So our rows carry a checksum. */
#pragma once

#include <sqlite3.h>

#include "lib/error.h"

/* Adds the SQL function checksum(VALUE, ...): 64-bit FNV-1a, over each integer as 8 little-endian bytes, and
 * each other value as its length, likewise, and then its bytes. It is part of the files' format. */
bool checksum_register(sqlite3 *database, struct error *error);
