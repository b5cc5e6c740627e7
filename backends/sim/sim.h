/* A DMD in software, with the capabilities of its model's real controller. */
#pragma once

#include "backends/backend.h"

extern const struct backend_type sim_backend;
