#include "tests/unit/unit.h"

#include "lib/lease.h"

static enum cause at(struct lease *lease, uint64_t id, int64_t now)
{
    return lease_check(lease, id, now, CAUSE_LEASE_LAPSED);
}

TEST(a_lease_lapses_exactly_at_its_deadline)
{
    struct lease lease = {0};
    lease_set_deadline(&lease, 100);
    assert_int_equal(at(&lease, 1, 99), CAUSE_NONE);
    assert_int_equal(at(&lease, 1, 100), CAUSE_LEASE_LAPSED);
}

TEST(renewing_in_time_keeps_it_alive_for_ever)
{
    struct lease lease = {0};
    lease_set_deadline(&lease, LEASE_DEFAULT);
    int64_t now = 0;
    while (now < 1000 * HOUR) {
        now += LEASE_DEFAULT - 1;
        assert_int_equal(at(&lease, 1, now), CAUSE_NONE);
        lease_renew(&lease, now, LEASE_DEFAULT);
    }
    assert_int_equal(at(&lease, 1, now + LEASE_DEFAULT), CAUSE_LEASE_LAPSED);
}

TEST(a_late_renewal_revives_nothing_even_if_no_one_has_looked)
{
    struct lease lease = {0};
    lease_set_deadline(&lease, 100);
    lease_renew(&lease, 100, 100);
    assert_int_equal(at(&lease, 1, 101), CAUSE_LEASE_LAPSED);
}

TEST(a_renewal_never_brings_the_deadline_nearer)
{
    struct lease lease = {0};
    lease_set_deadline(&lease, 1000);
    lease_renew(&lease, 10, 100);
    assert_int_equal(lease_deadline(&lease), 1000);
}

TEST(the_first_cause_stands)
{
    struct lease lease = {0};
    assert_true(lease_end(&lease, 1, CAUSE_DISCONNECTED));
    assert_false(lease_end(&lease, 1, CAUSE_REQUESTED));
    assert_int_equal(at(&lease, 1, HOUR), CAUSE_DISCONNECTED);
}

TEST(a_new_lease_does_not_bring_back_the_old_nor_the_old_end_the_new)
{
    struct lease lease = {0};
    lease_end(&lease, 1, CAUSE_TAKEN_OVER);
    lease_set_deadline(&lease, 500);
    assert_false(lease_end(&lease, 1, CAUSE_DISCONNECTED));
    assert_int_equal(at(&lease, 2, 0), CAUSE_NONE);
    assert_int_equal(at(&lease, 1, 0), CAUSE_TAKEN_OVER);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_lease_lapses_exactly_at_its_deadline),
        cmocka_unit_test(renewing_in_time_keeps_it_alive_for_ever),
        cmocka_unit_test(a_late_renewal_revives_nothing_even_if_no_one_has_looked),
        cmocka_unit_test(a_renewal_never_brings_the_deadline_nearer),
        cmocka_unit_test(the_first_cause_stands),
        cmocka_unit_test(a_new_lease_does_not_bring_back_the_old_nor_the_old_end_the_new),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
