/* The DLPC410 model is the judge of the core, so each of its rules is shown here to be able to fail. */
#include "tests/unit/unit.h"

#include "tests/emulators/dlpc410/dlpc410.h"

#define CONTROLS(...) ((struct dlpc410_controls){__VA_ARGS__})
#define NO_OP CONTROLS(0)
#define ROW(number) CONTROLS(.row_md = 2, .row_ad = (number))
#define NEXT_ROW CONTROLS(.row_md = 1)
#define CLEAR(block) CONTROLS(.blk_md = 1, .blk_ad = (block))
#define RESET(block) CONTROLS(.blk_md = 2, .blk_ad = (block))
#define GROUP(address) CONTROLS(.blk_md = 3, .blk_ad = (address))
#define GLOBAL GROUP(8)

/* Row cycles of 40 ns. */
#define RESET_CYCLES 115
#define SETTLE_CYCLES 200

static struct dlpc410 chip;
static struct dlpc410_pins pins;

static void clocks(int count)
{
    while (count--)
        dlpc410_clock(&chip, &pins, chip.now + 5);
}

static void rest_bus(void)
{
    memset(pins.data, 0, sizeof pins.data);
    pins.dvalid = 0;
    pins.controls = NO_OP;
}

static void cycles(int count, struct dlpc410_controls controls)
{
    pins.dvalid = 0xF;
    pins.controls = controls;
    clocks(8 * count);
    rest_bus();
}

static void begin_training(void)
{
    dlpc410_power_on(&chip);
    chip.init_ns = 2000;
    pins = (struct dlpc410_pins){.dvalid = 4, .arst_n = 1, .pwr_float_n = 1, .wdt_enblz = 1, .load4_n = 1};
    for (int bus = 0; bus < 4; bus++)
        pins.data[bus][2] = 0xFFFF;
    clocks(300);
    assert_true(chip.init_active);
}

static void begin(void)
{
    begin_training();
    clocks(110);
    rest_bus();
    assert_false(chip.init_active);
}

static void check_kept(void)
{
    assert_string_equal(chip.violation, "");
}

TEST(each_bus_carries_its_own_columns_and_only_a_reset_shows_them)
{
    begin();
    pins.dvalid = 0xF;
    pins.controls = ROW(5);
    for (int word = 0; word < 8; word++) {
        pins.data[0][2] = word == 0 ? 0x0001 : 0; /* column 0 */
        pins.data[1][3] = word == 7 ? 0x8000 : 0; /* 959 */
        pins.data[2][0] = word == 0 ? 0x0002 : 0; /* 961 */
        pins.data[3][1] = word == 7 ? 0x8000 : 0; /* 1919 */
        clocks(1);
    }
    rest_bus();
    assert_int_equal(chip.mirrors[5][0], 0);
    cycles(1, GLOBAL);
    const uint8_t row[DMD_ROW_BYTES] = {[0] = 0x80, [119] = 0x01, [120] = 0x40, [239] = 0x01};
    assert_memory_equal(chip.mirrors[5], row, sizeof row);
    check_kept();
}

TEST(a_block_is_left_alone_for_its_reset_and_8_us_more_but_others_are_not)
{
    for (int spare = -1; spare <= 0; spare++) {
        begin();
        cycles(1, RESET(1));
        cycles(RESET_CYCLES + SETTLE_CYCLES - 1 + spare, ROW(71));
        check_kept();
        cycles(1, ROW(72));
        assert_true(spare ? strstr(chip.violation, "before its mirrors had settled") != NULL
                          : !chip.violation[0]);
    }
}

TEST(rst_active_falls_only_with_row_cycles_and_bars_another_reset)
{
    begin();
    cycles(1, GLOBAL);
    clocks(5000);
    assert_true(chip.rst_active);
    cycles(1, NO_OP);
    assert_false(chip.rst_active);
    cycles(1, RESET(0));
    cycles(RESET_CYCLES - 2, NO_OP);
    check_kept();
    cycles(1, RESET(1));
    assert_contains(chip.violation, "while RST_ACTIVE");
}

TEST(groups_follow_rst2blkz)
{
    const struct {
        bool quad;
        uint16_t address, blocks;
    } cases[] = {{false, 1, 0x000C}, {false, 7, 0x4000}, {true, 2, 0x00F0}, {true, 6, 0x7000}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        begin();
        pins.rst2blkz = cases[i].quad;
        clocks(1);
        cycles(1, GROUP(cases[i].address));
        assert_int_equal(chip.flat_blocks, DMD_ALL_BLOCKS & ~cases[i].blocks);
        check_kept();
    }
}

TEST(commands_out_of_turn_are_caught)
{
    const struct {
        struct dlpc410_controls first;
        int no_ops;
        struct dlpc410_controls second;
        const char *rule;
    } cases[] = {
        {ROW(0), 3, CLEAR(0), "before a clear"},
        {CLEAR(0), 2, GLOBAL, "after a clear"},
        {GLOBAL, 4, CLEAR(0), "before its mirrors had settled"},
        {NO_OP, 0, CLEAR(15), "does not exist"},
        {NO_OP, 0, CONTROLS(.row_md = 3, .blk_md = 1), "shared its cycle"},
        {ROW(0), 28, RESET(0), "too soon after its last row"},
        {NO_OP, 0, GROUP(13), "not documented"},
        {NO_OP, 0, NEXT_ROW, "before it was set"},
        {ROW(1079), 0, NEXT_ROW, "beyond the array"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        begin();
        cycles(4, NO_OP);
        cycles(1, cases[i].first);
        cycles(cases[i].no_ops, NO_OP);
        check_kept();
        cycles(1, cases[i].second);
        assert_contains(chip.violation, cases[i].rule);
    }
}

static void check_next_clock_breaks(const char *rule)
{
    check_kept();
    clocks(1);
    assert_contains(chip.violation, rule);
}

TEST(bad_framing_is_caught)
{
    begin_training();
    pins.data[3][2] = 0xFFFE;
    check_next_clock_breaks("training pattern");

    begin();
    pins.dvalid = 0xF;
    clocks(7);
    pins.dvalid = 0;
    check_next_clock_breaks("16 whole clocks");

    begin();
    pins.controls = GLOBAL;
    check_next_clock_breaks("controls were not held");

    begin();
    pins.dvalid = 0xF;
    pins.controls = ROW(0);
    pins.data[1][1] = 1;
    check_next_clock_breaks("invisible pixel");
}

TEST(slow_pins_that_change_at_the_wrong_time_are_caught)
{
    begin();
    cycles(1, GLOBAL);
    pins.rst2blkz = true;
    check_next_clock_breaks("RST2BLKZ");

    begin();
    cycles(1, GLOBAL);
    pins.arst_n = false;
    check_next_clock_breaks("ARST with the mirrors tilted");

    begin();
    pins.comp_data = true;
    check_next_clock_breaks("not modelled");
}

TEST(pwr_float_latches_and_needs_300_us)
{
    begin();
    cycles(1, GLOBAL);
    pins.pwr_float_n = false;
    clocks(1);
    pins.pwr_float_n = true;
    cycles(1, GLOBAL);
    assert_int_equal(chip.flat_blocks, DMD_ALL_BLOCKS);
    check_kept();
    dlpc410_cut_power(&chip);
    assert_contains(chip.violation, "300 us");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_bus_carries_its_own_columns_and_only_a_reset_shows_them),
        cmocka_unit_test(a_block_is_left_alone_for_its_reset_and_8_us_more_but_others_are_not),
        cmocka_unit_test(rst_active_falls_only_with_row_cycles_and_bars_another_reset),
        cmocka_unit_test(groups_follow_rst2blkz),
        cmocka_unit_test(commands_out_of_turn_are_caught),
        cmocka_unit_test(bad_framing_is_caught),
        cmocka_unit_test(slow_pins_that_change_at_the_wrong_time_are_caught),
        cmocka_unit_test(pwr_float_latches_and_needs_300_us),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
