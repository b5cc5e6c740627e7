/* A DLPC410 behind the core in rtl/, through the Xilinx XDMA driver. See docs/backends/fpga.md. */
#pragma once

#include "backends/backend.h"

extern const struct backend_type fpga_backend;
