/* Key files: the client's certificate, its private key, and the authority of the daemon that issued them. */
#pragma once

#include <openssl/ssl.h>

#include "lib/error.h"

/* A context that shows the key, and trusts only a server certificate from the same authority. */
SSL_CTX *key_load(const char *path, struct error *error);
