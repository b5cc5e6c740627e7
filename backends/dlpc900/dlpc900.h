/* The backend for TI's DLPC900 boards, over USB. docs/backends/dlpc900.md says what it does and why. */
#pragma once

#include "backends/backend.h"

extern const struct backend_type dlpc900_backend;
