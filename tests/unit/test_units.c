#include "tests/unit/unit.h"

#include "lib/text.h"
#include "lib/units.h"

static struct error error;

static int64_t duration(const char *text)
{
    int64_t value = -1;
    assert_true(parse_signed_duration(text, &value, &error));
    return value;
}

static const char *refusal(const char *text)
{
    int64_t value;
    assert_false(parse_duration(text, &value, &error));
    return error.text;
}

TEST(spellings_of_a_duration_agree)
{
    const char *spellings[] = {"500ms", "500000us", "0.5s", ".5 S", "500000\u00b5s", "500000000ns"};
    for (size_t i = 0; i < COUNT_OF(spellings); i++)
        assert_int_equal(duration(spellings[i]), 500 * MILLISECOND);
    assert_int_equal(duration("0"), 0);
    assert_int_equal(duration("-20us"), -20000);
    assert_int_equal(duration("1.5min"), 90 * SECOND);
}

TEST(bad_durations_are_refused_with_the_cause)
{
    assert_contains(refusal("500"), "no unit");
    assert_contains(refusal("5m"), "not a duration");
    assert_contains(refusal("-5ms"), "not a duration");
    assert_contains(refusal(""), "not a duration");
    assert_contains(refusal("1.2.3s"), "not a duration");
    assert_contains(refusal("0.5ns"), "whole number of nanoseconds");
    assert_contains(refusal("9999999999h"), "too large");
}

TEST(a_formatted_duration_reads_back_exactly)
{
    uint64_t seed = 1;
    for (int i = 0; i < 2000; i++) {
        int64_t value = (int64_t)next_random(&seed) << (i % 16) >> (i % 31);
        assert_int_equal(duration(format_duration(value).text), value);
    }
    assert_string_equal(format_duration(43200).text, "43.2 us");
    assert_string_equal(format_duration(10 * MINUTE).text, "10 min");
    assert_string_equal(format_rough_duration(98742031746).text, "98.7 s");
}

TEST(addresses_split_into_host_and_port)
{
    const char *cases[][3] = {{"optics", "optics", "7367"},
                              {"10.0.0.1:0", "10.0.0.1", "0"},
                              {"[::1]:99", "::1", "99"},
                              {"::1", "::1", "7367"}};
    struct address address;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_true(parse_address(cases[i][0], &address, &error));
        assert_string_equal(address.host, cases[i][1]);
        assert_string_equal(address.port, cases[i][2]);
    }
    const char *bad[] = {"", ":1", "a:", "a:65536", "[::1", "[::1]x", "a:b"};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(parse_address(bad[i], &address, &error));
}

TEST(cleaned_text_has_no_controls_and_no_half_characters)
{
    char copy[8];
    text_copy_clean(copy, sizeof copy, "a\n\x1b\xff\xc2\x85");
    assert_string_equal(copy, "a?????");
    text_copy_clean(copy, sizeof copy, "\u00e9\u00e9\u00e9\u00e9");
    assert_string_equal(copy, "\u00e9\u00e9\u00e9");
}

TEST(the_nearest_word_is_suggested_only_if_it_is_near)
{
    struct suggestion near = {.word = "LISTNE"}, far = {.word = "colour"};
    const char *keys[] = {"state", "listen", "socket"};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        suggestion_offer(&near, keys[i]);
        suggestion_offer(&far, keys[i]);
    }
    assert_string_equal(near.best, "listen");
    assert_null(far.best);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(spellings_of_a_duration_agree),
        cmocka_unit_test(bad_durations_are_refused_with_the_cause),
        cmocka_unit_test(a_formatted_duration_reads_back_exactly),
        cmocka_unit_test(addresses_split_into_host_and_port),
        cmocka_unit_test(cleaned_text_has_no_controls_and_no_half_characters),
        cmocka_unit_test(the_nearest_word_is_suggested_only_if_it_is_near),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
