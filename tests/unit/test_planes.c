#include "tests/unit/unit.h"

#include "lib/pattern.h"
#include "lib/planes.h"

#define ROWS 3
#define WIDEST 600 /* past two whole blocks of the vector code */

static uint8_t pixels[ROWS * WIDEST], expected[8 * ROWS * WIDEST], actual[sizeof expected];

static void start_case(uint64_t seed)
{
    for (size_t i = 0; i < sizeof pixels; i++)
        pixels[i] = (uint8_t)next_random(&seed);
    memset(expected, 0xA5, sizeof expected); /* to see writes past the end */
    memset(actual, 0xA5, sizeof actual);
}

/* The definition, a bit at a time. With a threshold, a pixel's level is whether it reaches it. */
static void pack_slowly(uint32_t columns, uint32_t depth, const uint8_t *threshold)
{
    size_t row_bytes = row_bytes_for(columns);
    memset(expected, 0, depth * ROWS * row_bytes);
    for (size_t i = 0; i < ROWS * columns; i++) {
        unsigned level = threshold ? pixels[i] >= *threshold : pixels[i];
        size_t x = i % columns, y = i / columns;
        for (size_t bit = 0; bit < depth; bit++)
            expected[(bit * ROWS + y) * row_bytes + x / 8] |= (level >> bit & 1) << (7 - x % 8);
    }
}

TEST(both_thresholds_match_the_definition_at_every_width)
{
    for (uint32_t columns = 1; columns <= WIDEST; columns++) {
        uint8_t threshold = (uint8_t)(columns / 2);
        start_case(columns);
        pack_slowly(columns, 1, &threshold);
        planes_threshold(pixels, columns, ROWS, threshold, actual);
        assert_memory_equal(actual, expected, sizeof actual);
        memset(actual, 0xA5, sizeof actual);
        planes_threshold_using(INSTRUCTIONS_PORTABLE, pixels, columns, ROWS, threshold, actual);
        assert_memory_equal(actual, expected, sizeof actual);
    }
}

TEST(all_splits_match_the_definition_at_every_width_and_depth)
{
    for (uint32_t columns = 1; columns <= WIDEST; columns++)
        for (uint32_t depth = 1; depth <= 8; depth++) {
            start_case(columns);
            pack_slowly(columns, depth, NULL);
            planes_split(pixels, columns, ROWS, depth, actual);
            assert_int_equal(memcmp(actual, expected, sizeof actual), 0);
            for (enum instructions most = INSTRUCTIONS_PORTABLE; most < INSTRUCTIONS_GFNI; most++) {
                memset(actual, 0xA5, sizeof actual);
                planes_split_using(most, pixels, columns, ROWS, depth, actual);
                assert_int_equal(memcmp(actual, expected, sizeof actual), 0);
            }
        }
}

TEST(merging_undoes_splitting)
{
    for (uint32_t columns = 1; columns <= WIDEST; columns++) {
        uint32_t depth = 1 + columns / 8 % 8;
        start_case(columns);
        pack_slowly(columns, depth, NULL);
        planes_merge(expected, columns, ROWS, depth, actual);
        for (size_t i = 0; i < ROWS * columns; i++)
            assert_int_equal(actual[i], pixels[i] % (1U << depth));
        assert_int_equal(actual[ROWS * columns], 0xA5);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(both_thresholds_match_the_definition_at_every_width),
        cmocka_unit_test(all_splits_match_the_definition_at_every_width_and_depth),
        cmocka_unit_test(merging_undoes_splitting),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
