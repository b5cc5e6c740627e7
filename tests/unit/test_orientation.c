#include "tests/unit/unit.h"

#include "lib/orientation.h"

static bool bit_at(const struct pattern *pattern, uint32_t plane, uint32_t x, uint32_t y)
{
    return pattern->planes[plane * pattern->plane_bytes + y * pattern->row_bytes + x / 8] >> (7 - x % 8) & 1;
}

static void check_each_mirror(struct orientation how, const struct pattern *before,
                              const struct pattern *after)
{
    for (uint32_t y = 0; y < after->rows; y++)
        for (uint32_t x = 0; x < after->columns; x++) {
            uint32_t u = how.flip_x ? after->columns - 1 - x : x, v = how.flip_y ? after->rows - 1 - y : y;
            for (uint32_t plane = 0; plane < 2; plane++)
                assert_int_equal(bit_at(after, plane, x, y),
                                 how.invert !=
                                     bit_at(before, plane, how.transpose ? v : u, how.transpose ? u : v));
        }
}

TEST(every_orientation_moves_every_mirror_rightly_and_can_be_undone)
{
    uint64_t seed = 3;
    for (int trial = 0; trial < 400; trial++) {
        struct orientation how = {trial & 1, trial & 2, trial & 4, trial & 8};
        struct pattern *before = pattern_new(1 + next_random(&seed) % 33, 1 + next_random(&seed) % 33, 2);
        for (size_t i = 0; i < pattern_bytes(before); i++)
            before->planes[i] = (uint8_t)next_random(&seed);
        pattern_clear_padding(before);
        struct pattern *after = orientation_apply(how, before),
                       *back = orientation_apply(orientation_inverse(how), after);
        check_each_mirror(how, before, after);
        assert_memory_equal(back->planes, before->planes, pattern_bytes(before));
        pattern_unref(before);
        pattern_unref(after);
        pattern_unref(back);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_orientation_moves_every_mirror_rightly_and_can_be_undone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
