/* A controller's commands, declared as lists of bit fields. One declaration packs a request, unpacks a reply
 * and puts either into words for the trace. */
#pragma once

#include <stdio.h>

#include "lib/base.h"

#define MAX_FIELDS 12

/* Fields follow one another from the least significant bit of the first byte. */
struct usb_field {
    const char *name; /* NULL for reserved bits */
    uint8_t bits;
    bool is_signed;
};

struct usb_command {
    uint16_t code;
    const char *name;
    struct usb_field fields[MAX_FIELDS];
    bool slow; /* the controller may work for seconds before it answers, or takes more */
    bool once; /* writing it twice is not the same as writing it once, so it is never retried */
};

/* One for each named field, in order. */
struct usb_values {
    int64_t of[MAX_FIELDS];
};

#define VALUES(...) (&(const struct usb_values){{__VA_ARGS__}})

size_t command_bytes(const struct usb_command *command);
/* Both take command_bytes of data. */
void command_pack(const struct usb_command *command, const struct usb_values *values, uint8_t *data);
struct usb_values command_unpack(const struct usb_command *command, const uint8_t *data);

/* Prints the fields by name, and then the start of any further data in hexadecimal. */
void command_describe(const struct usb_command *command, const uint8_t *data, size_t size, FILE *out);
