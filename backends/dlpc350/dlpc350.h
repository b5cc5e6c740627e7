/* The DLP4500's controller, over USB. Patterns come from its flash or through its video port. */
#pragma once

#include "backends/backend.h"

extern const struct backend_type dlpc350_backend;
