/* For the x86-64 versions of the conversions between planes and pixels. */
#pragma once

#include <immintrin.h>

#define AVX2 __attribute__((target("avx2")))

/* In each byte, bit b of rows[k] changes places with bit k of rows[b]. */
AVX2 static inline void transpose_bits(__m256i rows[8])
{
#pragma GCC unroll 3
    for (int distance = 1; distance < 8; distance *= 2) {
        const __m256i low = _mm256_set1_epi8((char)(0xFF / ((1 << distance) + 1)));
#pragma GCC unroll 8
        for (int k = 0; k < 8; k++) {
            if (k & distance)
                continue;
            __m256i differing = (_mm256_srli_epi16(rows[k], distance) ^ rows[k + distance]) & low;
            rows[k + distance] ^= differing;
            rows[k] ^= _mm256_slli_epi16(differing, distance);
        }
    }
}
