#include "tests/unit/unit.h"

#include <stdio.h>

#include "lib/player.h"

/* Gives `count` cues, in passes of three, of which `available` have arrived. */
static struct script {
    struct cue_source source;
    struct step step;
    uint64_t given, available, count;
    int64_t ready_at;
    bool hold_last;
} script;

static struct player player;

static enum supply next(struct cue_source *source, struct cue *cue)
{
    (void)source;
    if (script.given == script.count || script.given == script.available)
        return script.given == script.count ? SUPPLY_END : SUPPLY_LATER;
    uint64_t index = script.given++;
    *cue = (struct cue){script.step, 1, index, index % 3 == 2, script.hold_last, script.ready_at};
    return SUPPLY_READY;
}

static void began(struct cue_source *source, const struct cue *cue, int64_t at)
{
    (void)source, (void)cue, (void)at;
}

static void start(uint64_t count, struct step step, struct playback playback)
{
    script = (struct script){{next, began}, step, .available = count, .count = count};
    player_prepare(&player, &script.source, &playback);
    player_go(&player, 0);
}

/* What happens up to `now`, such as "0@0 dark@10 ". */
static const char *until(int64_t now)
{
    static char story[256];
    size_t used = 0;
    story[0] = '\0';
    for (struct player_event event; player_advance(&player, now, &event) && used < sizeof story - 32;)
        if (event.kind == PLAYER_SHOW)
            used += (size_t)sprintf(story + used, "%d@%d ", (int)player.current.index, (int)event.at);
        else
            used += (size_t)sprintf(story + used, "dark@%d ", (int)event.at);
    return story;
}

TEST(a_late_caller_does_not_shift_the_timeline)
{
    start(3, (struct step){.exposure_ns = 10, .dark_ns = 5}, (struct playback){0});
    assert_string_equal(until(17), "0@0 dark@10 1@15 ");
    assert_int_equal(player_deadline(&player), 25);
    assert_string_equal(until(999), "dark@25 2@30 dark@40 ");
    assert_int_equal(player_activity(&player), ACTIVITY_FINISHED);
    assert_int_equal(player.due, 45);
}

TEST(the_last_picture_can_stay)
{
    start(2, (struct step){.exposure_ns = 10}, (struct playback){0});
    script.hold_last = true;
    assert_string_equal(until(999), "0@0 1@10 ");
}

TEST(a_trigger_in_the_delay_the_exposure_or_the_dark_time_is_early)
{
    start(2, (struct step){.exposure_ns = 10, .dark_ns = 5, .wait_for_trigger = true},
          (struct playback){.trigger_delay_ns = 3});
    assert_string_equal(until(100), "dark@0 ");
    assert_true(player_trigger(&player, 100));
    for (int64_t now = 101; now < 118; now++) {
        until(now);
        assert_false(player_trigger(&player, now));
    }
    until(118);
    assert_true(player_trigger(&player, 118));
    assert_string_equal(until(121), "1@121 ");
    assert_int_equal(player.early_triggers, 17);
}

TEST(a_pause_waits_for_the_step_and_disarms)
{
    start(3, (struct step){.exposure_ns = 10, .wait_for_trigger = true}, (struct playback){0});
    until(0);
    player_trigger(&player, 0);
    until(4);
    player_pause(&player, 4);
    assert_string_equal(until(50), "dark@10 ");
    assert_false(player_trigger(&player, 50));
    player_resume(&player, 60);
    until(60);
    assert_int_equal(player_activity(&player), ACTIVITY_ARMED);
}

TEST(finishing_stops_at_the_end_of_the_pass)
{
    start(99, (struct step){.exposure_ns = 10}, (struct playback){0});
    until(35);
    player_finish_pass(&player, 35);
    assert_string_equal(until(999), "4@40 5@50 dark@60 ");
}

TEST(a_frame_that_came_late_is_an_underrun_even_if_the_caller_was_later_still)
{
    start(2, (struct step){.exposure_ns = 10}, (struct playback){.underrun = UNDERRUN_DARK});
    until(0);
    script.ready_at = 14;
    assert_string_equal(until(20), "dark@10 1@14 ");
    assert_int_equal(player.underruns, 1);
}

TEST(one_dry_spell_is_one_underrun)
{
    start(2, (struct step){.exposure_ns = 10}, (struct playback){0});
    script.available = 1;
    assert_string_equal(until(50), "0@0 ");
    assert_string_equal(until(60), "");
    assert_int_equal(player_deadline(&player), NEVER);
    script.available = 2;
    script.ready_at = 70;
    assert_string_equal(until(75), "1@70 ");
    assert_int_equal(player.underruns, 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_late_caller_does_not_shift_the_timeline),
        cmocka_unit_test(the_last_picture_can_stay),
        cmocka_unit_test(a_trigger_in_the_delay_the_exposure_or_the_dark_time_is_early),
        cmocka_unit_test(a_pause_waits_for_the_step_and_disarms),
        cmocka_unit_test(finishing_stops_at_the_end_of_the_pass),
        cmocka_unit_test(a_frame_that_came_late_is_an_underrun_even_if_the_caller_was_later_still),
        cmocka_unit_test(one_dry_spell_is_one_underrun),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
