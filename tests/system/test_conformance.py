"""What every backend must do. A feature that a device lacks must be refused, so nothing here is skipped."""

import numpy as np
import pytest
from harness import wait_for
from rigs import RIGS
from wire import Client, RefusedError, number_of, numbered, pb


@pytest.fixture(scope="module", params=RIGS)
def rig(request):
    with RIGS[request.param]() as rig:
        yield rig


@pytest.fixture
def dmd(rig):
    with Client.remote(rig.daemon) as client:
        client.capabilities = client.acquire().device.capabilities
        client.shape = (client.capabilities.rows, client.capabilities.columns)
        yield client
    with Client.local(rig.daemon) as bench:
        wait_for(lambda: bench.status().state == pb.STATE_PARKED, "the park")


def pictures(dmd, count):
    return [numbered(number + 1, dmd.shape) for number in range(count)]


def accepted(call):
    """The result, or None if the device says that it has no such feature."""
    try:
        return call()
    except RefusedError as error:
        assert error.code == pb.ERROR_UNSUPPORTED, error
        return None


def test_mirrors_stay_parked_until_something_is_shown(rig, dmd):
    assert dmd.status().state == pb.STATE_READY
    dmd.load(pictures(dmd, 1), exposure_ns=[rig.exposure_ns])
    assert rig.is_parked()


def test_each_picture_shown_is_on_the_mirrors_by_the_reply(rig, dmd):
    for picture in pictures(dmd, 2):
        dmd.show(picture)
        assert np.array_equal(rig.mirrors(), picture)
        assert np.array_equal(dmd.snapshot(), picture)


def test_grey_levels_reach_the_mirrors(rig, dmd):
    picture = np.zeros(dmd.shape, np.uint8)
    picture[:, -256:] = np.arange(256)
    dmd.show(picture, 8)
    assert np.array_equal(rig.mirrors(), picture)


def test_a_finite_run_gives_its_count_once_and_ends_dark(rig, dmd):
    run = dmd.ended(dmd.play(pictures(dmd, 3), exposure_ns=[rig.exposure_ns], repeat=2))
    assert (run.outcome, run.steps_shown, run.step) == (pb.OUTCOME_COMPLETED, 6, 2)
    assert run.ended_at_ns - run.started_at_ns >= 6 * rig.exposure_ns
    assert dmd.status().state == pb.STATE_READY
    assert not any(event.HasField("run_ended") for event in dmd.events)
    assert not np.any(rig.mirrors())


def test_stop_goes_dark_and_keeps_the_lease(rig, dmd):
    run = dmd.play(pictures(dmd, 2), exposure_ns=[rig.exposure_ns], forever=True)
    assert dmd.status().state == pb.STATE_PLAYING
    assert dmd.control("stop").state == pb.STATE_READY
    assert dmd.ended(run).outcome == pb.OUTCOME_STOPPED
    assert not np.any(rig.mirrors())


def test_a_queue_plays_in_order(rig, dmd):
    sequences = [
        dmd.sequence([picture], exposure_ns=[rig.exposure_ns], repeat=2) for picture in pictures(dmd, 2)
    ]
    runs = [
        dmd.result(sent).run for sent in [dmd.send("enqueue", sequence=sequence) for sequence in sequences]
    ]
    first, second = map(dmd.ended, runs)
    assert (first.steps_shown, second.steps_shown) == (2, 2)
    assert first.outcome == second.outcome == pb.OUTCOME_COMPLETED
    assert second.started_at_ns >= first.ended_at_ns


def test_an_exposure_below_the_minimum_is_refused_before_anything_moves(rig, dmd):
    least = dmd.capabilities.min_exposure_ns[0]
    error = dmd.refusal("load", sequence=dmd.sequence(pictures(dmd, 1), exposure_ns=[least * 9 // 10]))
    assert error.code == pb.ERROR_LIMIT and "minimum" in str(error) and "step 0" in str(error)
    assert rig.is_parked()


def test_nothing_advances_without_a_trigger(rig, dmd):
    playback = {"trigger_in": {"mode": pb.TRIGGER_STEP}}
    run = accepted(lambda: dmd.play(pictures(dmd, 2), exposure_ns=[200 * rig.exposure_ns], playback=playback))
    if run is None:
        assert rig.is_parked()
        return
    assert dmd.status().state == pb.STATE_ARMED
    assert not np.any(rig.mirrors())
    if "trigger-in" in dmd.capabilities.features:
        rig.pulse()
    else:
        dmd.control("trigger")
    wait_for(lambda: np.any(rig.mirrors()), "the first step")
    assert number_of(rig.mirrors()) == 1


def test_the_last_picture_is_held_or_that_is_refused(rig, dmd):
    images = pictures(dmd, 2)
    run = accepted(lambda: dmd.play(images, exposure_ns=[rig.exposure_ns], playback={"hold_last": True}))
    assert (run is not None) == ("hold" in dmd.capabilities.features)
    if run is not None:
        dmd.ended(run)
        assert np.array_equal(rig.mirrors(), images[-1])


def test_release_parks_before_it_is_answered(rig, dmd):
    dmd.show(pictures(dmd, 1)[0])
    assert not rig.is_parked()
    assert dmd.call("release").state == pb.STATE_PARKED
    assert rig.is_parked()


def test_a_client_that_goes_in_mid_run_leaves_the_mirrors_parked(rig, dmd):
    dmd.play(pictures(dmd, 2), exposure_ns=[rig.exposure_ns], forever=True)
    assert not rig.is_parked()
    dmd.close()
    wait_for(rig.is_parked, "the park")


def test_a_new_lease_works_after_a_park_and_has_nothing_of_the_old(rig, dmd):
    first, second = pictures(dmd, 2)
    dmd.play([first], exposure_ns=[rig.exposure_ns], forever=True)
    dmd.call("park")
    dmd.acquire()
    assert dmd.refusal("start").code == pb.ERROR_WRONG_STATE
    assert rig.is_parked()
    dmd.show(second)
    assert np.array_equal(rig.mirrors(), second)
