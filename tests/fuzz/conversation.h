/* An input that is one side of a conversation: protobuf messages, each after its length. Linking this gives a
 * target a mutator that knows the schema, since most changes to raw bytes only break a length. */
#pragma once

#include <protobuf-c/protobuf-c.h>

#include "lib/wire/bytes.h"
#include "tests/fuzz/fuzz.h"

/* The target defines it. */
extern const ProtobufCMessageDescriptor *const conversation_type;

/* False, with nothing taken, unless a whole message is next. */
bool take_frame(struct input *input, struct input *body);
void append_frame(struct bytes *out, struct input body);
void append_message(struct bytes *out, const ProtobufCMessage *message);
