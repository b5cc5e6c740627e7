/* The daemon's own certificate authority, which signs its certificate and its clients'. */
#pragma once

#include <openssl/ssl.h>

#include "lib/error.h"

#define FINGERPRINT_SIZE 32

struct authority {
    X509 *certificate;
    EVP_PKEY *key;
};

/* Reads it from the state folder, or makes it there. `*is_new` says which. */
bool authority_open(struct authority *authority, const char *folder, bool *is_new, struct error *error);
void authority_close(struct authority *authority);

/* With a fresh server certificate. It admits only clients that this authority has signed. */
SSL_CTX *authority_server_context(const struct authority *authority, struct error *error);

/* A client's key file, for the caller to wipe and free. From any thread. */
char *authority_issue(const struct authority *authority, const char *name,
                      uint8_t fingerprint[FINGERPRINT_SIZE], struct error *error);

bool certificate_fingerprint(const X509 *certificate, uint8_t fingerprint[FINGERPRINT_SIZE]);
