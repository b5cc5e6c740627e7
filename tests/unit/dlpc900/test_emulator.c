/* The other tests prove something only if the emulator objects when it should. */
#include "tests/unit/unit.h"

#include <stdlib.h>

#include "tests/emulators/dlpc900/emulator.h"

/* A script is messages in hexadecimal, each ended by a comma: flags, command, data. */
#define STOP "00 1A24 00,"
#define START "00 1A24 02,"
#define MODE_3 STOP "00 1A1B 03, wait," STOP
#define ENTRY "00 1A34 00 00 E8 03 00 01 00 00 00 00 00 00,"
#define TABLE "00 1A31 01 00 00 00 00 00,"
#define IMAGE_0 "00 1A2A 00 00 40 00 00 00,"

static struct emulator *run_script(const char *model, const char *script)
{
    struct emulator *emulator = emulator_new(model);
    int64_t now = 0;
    for (const char *at = script; *at; at = strchr(at, ',') + 1) {
        uint8_t report[HID_REPORT_SIZE] = {0};
        char *end;
        report[0] = strtoul(at, &end, 16);
        now += end == at ? SECOND : MILLISECOND;
        if (end == at)
            continue;
        unsigned long command = strtoul(end, &end, 16);
        report[4] = command & 0xFF;
        report[5] = command >> 8;
        for (report[2] = 2; *end != ','; report[2]++)
            report[4 + report[2]] = strtoul(end, &end, 16);
        emulator->device.take_report(&emulator->device, report, now);
    }
    return emulator;
}

TEST(each_broken_rule_is_named)
{
    static const char *const cases[][2] = {
        {"00 3001 01,", "bootloader"},
        {"C0 1A0C, C0 1A0C,", "before the last reply was collected"},
        {"00 0609 01,", "without a stop first"},
        {STOP "00 0B01 01 02,", "wrong amount of data"},
        {STOP "00 1008 01,", "no setting 1008"},
        {STOP "00 1A1B 03, C0 1A0C,", "while the mode was changing"},
        {STOP "00 1A1B 03, wait," ENTRY, "without a stop after the change"},
        {"00 0200 01, wait, 00 0200 00,", "within 123 s of standby"},
        {STOP IMAGE_0, "in the wrong mode"},
        {MODE_3 IMAGE_0, "out of order"},
        {MODE_3 ENTRY TABLE IMAGE_0 "00 1A2C 00 00 40 00 00 00,", "out of order"},
        {MODE_3 ENTRY TABLE IMAGE_0 "40 1A2B 01 00 53,", "asked for a reply"},
        {MODE_3 ENTRY TABLE IMAGE_0 TABLE START, "image is missing or bad"},
        {MODE_3 "00 1A34 00 00 63 00 00 01 00 00 00 00 00 00,", "exposure of 99 is too short"},
        {STOP ENTRY START, "not configured"},
        {STOP "00 0609 01, 00 0609 00," START, "not configured"},
        {STOP "00 1A30 01," TABLE, "entry 0 is undefined"},
        {STOP "00 0201 01, 00 0201 00," TABLE, "less than 3 s of idle"},
        {STOP "00 1A1E 00 00 00 00 00,", "cannot rise at 0 and fall at 0"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct emulator *emulator = run_script("dlp670s", cases[i][0]);
        assert_contains(emulator->violation, cases[i][1]);
        emulator->device.destroy(&emulator->device);
    }
}

TEST(a_status_read_is_framed_as_in_the_guide)
{
    struct emulator *emulator = emulator_new("dlp6500");
    uint8_t report[HID_REPORT_SIZE] = {0xC0, 0x07, 0x02, 0x00, 0x0C, 0x1A};
    emulator->device.take_report(&emulator->device, report, 0);
    assert_true(emulator->device.give_report(&emulator->device, report));
    assert_memory_equal(report, "\xC0\x07\x01\x00\x02", 5);
    emulator->device.destroy(&emulator->device);
}

TEST(bad_images_are_not_decoded)
{
    static const struct {
        uint8_t size, data[16];
        const char *fault;
    } cases[] = {
        {7, {3, 1, 2, 3, 0, 1, 0}, "crosses a row's end"},
        {6, {0, 1, 2, 0, 1, 0}, "no row above"},
        {4, {2, 1, 2, 3}, "ends too soon"},
        {8, {2, 1, 2, 3, 0, 1, 0, 0}, "data follows"},
        {7, {2, 1, 2, 3, 0, 1, 0}, "none"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        uint8_t image[64] = {'S', 'p', 'l', 'd', 2, 0, 1, 0, cases[i].size, [24] = 1, 2, 1, 0, 0, 1},
                pixels[6];
        memset(image + 12, 0xFF, 8);
        memcpy(image + 48, cases[i].data, 16);
        const char *fault = decode_image(image, 48 + cases[i].size, 2, 1, pixels, 6);
        assert_contains(fault ? fault : "none", cases[i].fault);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_broken_rule_is_named),
        cmocka_unit_test(a_status_read_is_framed_as_in_the_guide),
        cmocka_unit_test(bad_images_are_not_decoded),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
