/* Runs OpenSSL between buffers, so that its owner does all the socket calls, and in large pieces. Unlike
 * a memory BIO, it reads the owner's input where it lies. */
#pragma once

#include <openssl/ssl.h>

#include "lib/wire/bytes.h"

struct tls_buffers {
    /* Point these at what the socket gave, and call SSL_read until it wants more. */
    const uint8_t *input;
    size_t input_size;
    /* Send this after any SSL call, a failed one too, and then reset its size. */
    struct bytes output;
};

/* `buffers` must outlive the result. NULL if there is no memory. */
SSL *tls_new(SSL_CTX *context, struct tls_buffers *buffers);

/* TLS 1.3 alone, with no tickets, so that every connection shows its certificate. Dates are not checked,
 * so that a wrong clock locks no one out. NULL if there is no memory. */
SSL_CTX *tls_context_new(const SSL_METHOD *method);
