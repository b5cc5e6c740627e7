#include "tests/fuzz/conversation.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "lib/wire/framing.h"

#define ROOM_TO_GROW 64

enum wire_type { WIRE_VARINT = 0, WIRE_64_BITS = 1, WIRE_BYTES = 2 };

size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t max_size);
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed);
size_t LLVMFuzzerCustomCrossOver(const uint8_t *first, size_t first_size, const uint8_t *second,
                                 size_t second_size, uint8_t *out, size_t max_size, unsigned seed);

/* A piece of an input, and what lies on either side of it. */
struct cut {
    struct input before, body, after;
};

static unsigned dice;

static size_t roll(size_t sides)
{
    return (size_t)rand_r(&dice) % sides;
}

static void append(struct bytes *out, struct input input)
{
    require(input.size == 0 || bytes_append(out, input.data, input.size));
}

bool take_frame(struct input *input, struct input *body)
{
    struct input rest = *input;
    uint64_t size = take_number(&rest, LENGTH_PREFIX_SIZE);
    if (input->size < LENGTH_PREFIX_SIZE || size > rest.size)
        return false;
    *body = take_bytes(&rest, size);
    *input = rest;
    return true;
}

void append_frame(struct bytes *out, struct input body)
{
    write_length_prefix(bytes_extend(out, LENGTH_PREFIX_SIZE), body.size);
    append(out, body);
}

void append_message(struct bytes *out, const ProtobufCMessage *message)
{
    size_t size = protobuf_c_message_get_packed_size(message);
    uint8_t *place = bytes_extend(out, LENGTH_PREFIX_SIZE + size);
    write_length_prefix(place, size);
    protobuf_c_message_pack(message, place + LENGTH_PREFIX_SIZE);
}

static uint64_t take_varint(struct input *input)
{
    uint64_t number = 0;
    for (unsigned shift = 0, byte = 0x80; byte & 0x80 && shift < 64; shift += 7)
        number |= (uint64_t)((byte = (unsigned)take_number(input, 1)) & 0x7F) << shift;
    return number;
}

static void append_varint(struct bytes *out, uint64_t number)
{
    do
        *bytes_extend(out, 1) = (uint8_t)((number & 0x7F) | (number > 0x7F ? 0x80 : 0));
    while (number >>= 7);
}

/* Returns its number. */
static unsigned take_field(struct input *input, struct input *value)
{
    uint64_t tag = take_varint(input);
    struct input past_number = *input;
    uint64_t number = take_varint(&past_number);
    if (tag % 8 == WIRE_BYTES)
        *input = past_number;
    *value = take_bytes(input, tag % 8 == WIRE_BYTES     ? number
                               : tag % 8 == WIRE_64_BITS ? sizeof(double)
                                                         : input->size - past_number.size);
    return (unsigned)(tag / 8);
}

/* Faults gather at the ends of each type's range, and next to a value that works. */
static uint64_t change_number(uint64_t number)
{
    static const uint64_t ends[] = {INT32_MAX, UINT32_MAX, INT64_MAX, UINT64_MAX};
    switch (roll(6)) {
    case 0:
        return roll(10);
    case 1:
        return ends[roll(COUNT_OF(ends))] - roll(2);
    case 2:
        return (UINT64_C(1) << roll(64)) - roll(2);
    case 3:
        return roll(2) ? number * 2 : number / 2;
    case 4:
        return roll(2000) * (uint64_t)pow(10, (double)roll(10));
    default:
        return number + roll(5) - 2;
    }
}

static void change_bytes(struct bytes *out, struct input old)
{
    append(out, old);
    bytes_extend(out, ROOM_TO_GROW);
    out->size = LLVMFuzzerMutate(out->data, old.size, out->size);
}

static void change_message(struct bytes *out, const ProtobufCMessageDescriptor *type, struct input old);

/* A repeated number goes out unpacked, which protobuf takes as well. */
static void change_field(struct bytes *out, const ProtobufCFieldDescriptor *field, struct input old)
{
    static const double reals[] = {0, -1, 0.5, 25, 1e300, -1e300, 1e-300, INFINITY, NAN};
    if (field->type == PROTOBUF_C_TYPE_DOUBLE) {
        append_varint(out, field->id * 8 + WIRE_64_BITS);
        bytes_append(out, &reals[roll(COUNT_OF(reals))], sizeof(double));
    } else if (field->type < PROTOBUF_C_TYPE_STRING) {
        append_varint(out, field->id * 8 + WIRE_VARINT);
        append_varint(out, change_number(take_varint(&old)));
    } else {
        struct bytes value = {0};
        if (field->type == PROTOBUF_C_TYPE_MESSAGE)
            change_message(&value, field->descriptor, old);
        else
            change_bytes(&value, old);
        append_varint(out, field->id * 8 + WIRE_BYTES);
        append_varint(out, value.size);
        append(out, (struct input){value.data, value.size});
        bytes_release(&value);
    }
}

/* NULL if the message has none that the schema knows. Nested ones are likelier, since they hold the most. */
static const ProtobufCFieldDescriptor *pick_field(const ProtobufCMessageDescriptor *type,
                                                  struct input message, struct cut *cut)
{
    const ProtobufCFieldDescriptor *picked = NULL;
    size_t total = 0;
    for (struct input rest = message, value; rest.size;) {
        struct input before = {message.data, message.size - rest.size};
        const ProtobufCFieldDescriptor *field =
            protobuf_c_message_descriptor_get_field(type, take_field(&rest, &value));
        size_t weight = !field ? 0 : field->type == PROTOBUF_C_TYPE_MESSAGE ? 8 : 1;
        if (weight && roll(total += weight) < weight) {
            picked = field;
            *cut = (struct cut){before, value, rest};
        }
    }
    return picked;
}

/* Adds a field, or else changes or drops one. */
static void change_message(struct bytes *out, const ProtobufCMessageDescriptor *type, struct input old)
{
    struct cut cut = {.before = old, .body = {old.data, 0}};
    const ProtobufCFieldDescriptor *field = roll(4) ? pick_field(type, old, &cut) : NULL;
    if (!field && type->n_fields)
        field = &type->fields[roll(type->n_fields)];
    append(out, cut.before);
    if (field && roll(16))
        change_field(out, field, cut.body);
    append(out, cut.after);
}

static struct cut pick_frame(struct input whole)
{
    struct cut cut = {.body = {whole.data, 0}, .after = whole};
    struct input rest = whole, body;
    for (size_t count = 1, at = 0; take_frame(&rest, &body); count++, at = whole.size - rest.size)
        if (roll(count) == 0)
            cut = (struct cut){{whole.data, at}, body, rest};
    return cut;
}

static size_t hand_over(struct bytes *made, uint8_t *out, size_t max_size)
{
    size_t size = MIN(made->size, max_size);
    if (size)
        memcpy(out, made->data, size);
    bytes_release(made);
    return size;
}

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed)
{
    dice = seed;
    if (roll(10) == 0)
        return LLVMFuzzerMutate(data, size, max_size);
    struct cut cut = pick_frame((struct input){data, size});
    struct bytes made = {0}, body = {0};
    change_message(&body, conversation_type, cut.body);
    append(&made, cut.before);
    if (roll(10) == 0)
        append_frame(&made, cut.body);
    if (roll(10) != 0)
        append_frame(&made, (struct input){body.data, body.size});
    append(&made, cut.after);
    bytes_release(&body);
    return hand_over(&made, data, max_size);
}

/* Puts a message of the second conversation into the first. */
size_t LLVMFuzzerCustomCrossOver(const uint8_t *first, size_t first_size, const uint8_t *second,
                                 size_t second_size, uint8_t *out, size_t max_size, unsigned seed)
{
    dice = seed;
    struct cut cut = pick_frame((struct input){first, first_size});
    struct bytes made = {0};
    append(&made, (struct input){first, first_size - cut.after.size});
    append_frame(&made, pick_frame((struct input){second, second_size}).body);
    append(&made, cut.after);
    return hand_over(&made, out, max_size);
}
