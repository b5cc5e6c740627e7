#include "tests/unit/unit.h"

#include "backends/fpga/cache.h"

static bool missing;

/* Patterns are told apart by the id's last byte, so all share a bucket. Name 0 has no id. */
static uint16_t pin(struct fpga_cache *cache, uint8_t name, uint32_t plane, uint32_t number)
{
    struct pattern pattern = {.has_id = name != 0, .id[PATTERN_ID_SIZE - 1] = name};
    return fpga_cache_pin(cache, &(struct fpga_tile){&pattern, plane, number}, &missing);
}

static bool was_there(struct fpga_cache *cache, uint8_t name)
{
    fpga_cache_unpin(cache, pin(cache, name, 0, 0));
    return !missing;
}

TEST(each_plane_and_tile_of_a_pattern_has_a_slot_of_its_own)
{
    struct fpga_cache *cache = fpga_cache_new(8);
    assert_int_equal(pin(cache, 1, 0, 0), 1);
    assert_int_equal(pin(cache, 1, 1, 0), 2);
    assert_int_equal(pin(cache, 1, 0, 1), 3);
    assert_int_equal(pin(cache, 2, 0, 0), 4);
    assert_true(missing);
    assert_int_equal(pin(cache, 1, 1, 0), 2);
    assert_false(missing);
    assert_int_equal(fpga_cache_unpinned(cache), 3);
    fpga_cache_free(cache);
}

TEST(the_tile_unused_for_longest_gives_way)
{
    struct fpga_cache *cache = fpga_cache_new(4);
    for (uint8_t name = 1; name <= 3; name++)
        assert_false(was_there(cache, name));
    assert_true(was_there(cache, 1));
    assert_false(was_there(cache, 4));
    assert_true(was_there(cache, 1) && was_there(cache, 3));
    assert_false(was_there(cache, 2));
    fpga_cache_free(cache);
}

TEST(a_slot_is_kept_until_its_last_pin_is_gone)
{
    struct fpga_cache *cache = fpga_cache_new(2);
    pin(cache, 1, 0, 0);
    fpga_cache_unpin(cache, pin(cache, 1, 0, 0));
    assert_int_equal(pin(cache, 2, 0, 0), 0);
    fpga_cache_unpin(cache, 1);
    assert_int_equal(pin(cache, 2, 0, 0), 1);
    fpga_cache_free(cache);
}

TEST(fresh_frames_are_never_found_again_and_displace_nothing_while_there_is_room)
{
    struct fpga_cache *cache = fpga_cache_new(4);
    was_there(cache, 1);
    for (int i = 0; i < 10; i++)
        assert_false(was_there(cache, 0));
    assert_true(was_there(cache, 1));
    fpga_cache_free(cache);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_plane_and_tile_of_a_pattern_has_a_slot_of_its_own),
        cmocka_unit_test(the_tile_unused_for_longest_gives_way),
        cmocka_unit_test(a_slot_is_kept_until_its_last_pin_is_gone),
        cmocka_unit_test(fresh_frames_are_never_found_again_and_displace_nothing_while_there_is_room),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
