#include "backends/dlpc900/edges.h"

#include <endian.h>
#include <string.h>

/* Written once in the compiler's vector types, and compiled both for AVX2 and for any processor. */
#define KERNEL static inline __attribute__((always_inline))
typedef uint64_t block __attribute__((vector_size(32), aligned(1), may_alias));

#define TOP_BITS 0x8080808080808080

KERNEL bool find_above(const struct image *image, size_t offset, size_t count, uint8_t *bits)
{
    block any = {0};
    for (size_t at = 0; count >= sizeof(block) && at < count; at += sizeof(block)) {
        size_t start = MIN(at, count - sizeof(block)); /* the last block overlaps the one before */
        block differences = {0};
        for (uint32_t i = 0; i < image->plane_count; i++) {
            const uint8_t *here = image->planes[i] + offset + start;
            differences |= *(const block *)here ^ *(const block *)(here - image->row_bytes);
        }
        *(block *)(bits + start) = differences;
        any |= differences;
    }
    for (size_t at = 0; count < sizeof(block) && at < count; at++) {
        bits[at] = 0;
        for (uint32_t i = 0; i < image->plane_count; i++)
            bits[at] |= image->planes[i][offset + at] ^ image->planes[i][offset + at - image->row_bytes];
        any[0] |= bits[at];
    }
    return any[0] | any[1] | any[2] | any[3];
}

KERNEL void find_left(const struct image *image, size_t offset, size_t count, uint8_t *bits)
{
    /* A block also reads the byte before it, so the first byte cannot be in one. */
    size_t singly = count > sizeof(block) ? 1 : count;
    for (size_t at = 0; at < singly; at++) {
        uint8_t differences = 0;
        for (uint32_t i = 0; i < image->plane_count; i++) {
            const uint8_t *here = image->planes[i] + offset + at;
            differences |= *here ^ (*here >> 1 | (at ? here[-1] << 7 : 0));
        }
        bits[at] = differences;
    }
    for (size_t at = singly; at < count; at += sizeof(block)) {
        size_t start = MIN(at, count - sizeof(block));
        block within_bytes = {0}, between_bytes = {0};
        for (uint32_t i = 0; i < image->plane_count; i++) {
            const uint8_t *here = image->planes[i] + offset + start;
            within_bytes |= *(const block *)here ^ *(const block *)here >> 1;
            between_bytes |= *(const block *)here ^ *(const block *)(here - 1) << 7;
        }
        *(block *)(bits + start) = (within_bytes & ~TOP_BITS) | (between_bytes & TOP_BITS);
    }
}

KERNEL bool find_edges(const struct image *image, uint32_t row, struct row_edges *edges)
{
    size_t offset = image_row_offset(image, row), count = image_span_bytes(image);
    size_t words = image_span_words(image);
    edges->above[words - 1] = 0;
    if (row == 0)
        memset(edges->above, 0xFF, count);
    else if (!find_above(image, offset, count, (uint8_t *)edges->above))
        return false;
    edges->left[words - 1] = 0;
    find_left(image, offset, count, (uint8_t *)edges->left);
    for (size_t i = 0; i < words; i++) {
        edges->left[i] = be64toh(edges->left[i]);
        edges->above[i] = be64toh(edges->above[i]);
    }
    return true;
}

bool edges_find_portable(const struct image *image, uint32_t row, struct row_edges *edges)
{
    return find_edges(image, row, edges);
}

#ifdef __x86_64__
__attribute__((target("avx2"))) static bool find_edges_avx2(const struct image *image, uint32_t row,
                                                            struct row_edges *edges)
{
    return find_edges(image, row, edges);
}
#endif

bool edges_find(const struct image *image, uint32_t row, struct row_edges *edges)
{
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2"))
        return find_edges_avx2(image, row, edges);
#endif
    return edges_find_portable(image, row, edges);
}
