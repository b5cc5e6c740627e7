/* A DMD whose controller is only a video display to us: the DLP781NE's DLPC4430. */
#pragma once

#include "backends/backend.h"

extern const struct backend_type video_backend;
