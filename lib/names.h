/* The public spellings of the values of proto/dmdd.proto's enums, such as "powered-down". A value that is
 * newer than this code is "unknown". */
#pragma once

const char *state_name(unsigned state);
const char *cause_name(unsigned cause);
const char *outcome_name(unsigned outcome);
const char *role_name(unsigned role);
