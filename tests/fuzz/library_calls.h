/* Each call of libdmdclient that waits for the daemon, with its result read as far as the header allows. */
#pragma once

#include "clients/c/dmdclient.h"

/* Any number will do. seeds/replies.py knows their order. */
bool make_call(dmd_client *client, uint64_t number);

/* Frees it afterwards. */
void use_event(struct dmd_event *event);
