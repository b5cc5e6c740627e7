/* A usb_link over libusb's interrupt transfers. */
#pragma once

#include <libusb.h>

#include "backends/usb/link.h"

#define COMMAND_INTERFACE 0

/* If it succeeds, the link owns the context and the handle, whose interface has been claimed. */
struct usb_link *transfers_link(libusb_context *context, libusb_device_handle *handle, bool detached_driver);
