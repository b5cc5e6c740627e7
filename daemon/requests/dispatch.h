/* Admits clients, and routes their requests. `network.context` must be the server. */
#pragma once

#include "daemon/net/connection.h"

#define PROTOCOL_VERSION 1

extern const struct connection_handler request_dispatcher;
