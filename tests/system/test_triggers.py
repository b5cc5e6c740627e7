"""Triggers, from the simulator's input and from software."""

import time

import numpy as np
from harness import wait_for
from wire import MS, US, S, from_picture, number_of, numbered, pb

IMAGES = [numbered(number) for number in range(3)]


def triggered(mode, **settings):
    return {"playback": {"trigger_in": {"mode": f"TRIGGER_{mode.upper()}", **settings}}}


def rises(signal):
    return [at for at, value in signal if value]


def test_an_edge_starts_the_run_once(daemon, dmd):
    run = dmd.play(IMAGES, repeat=2, **triggered("start"))
    time.sleep(0.05)
    assert (dmd.status().state, daemon.panel()) == (pb.STATE_ARMED, "parked")
    assert number_of(from_picture(dmd.simulate("read_mirrors").memory)) == 0
    dmd.simulate("pulse", count=2, duration_ns=MS)
    run = dmd.ended(run)
    assert (run.steps_shown, run.early_triggers, run.ended_at_ns - run.started_at_ns) == (6, 0, 6 * MS)


def test_the_next_picture_waits_in_memory_while_the_mirrors_hold_the_last(dmd):
    dmd.play(IMAGES, **triggered("step", hold=True))
    dmd.control("trigger")
    wait_for(lambda: dmd.status().state == pb.STATE_ARMED)
    result = dmd.simulate("read_mirrors")
    assert [number_of(from_picture(picture)) for picture in (result.mirrors, result.memory)] == [0, 1]


def test_the_chosen_edge_advances_one_step_after_the_delay(dmd):
    dmd.simulate("record")
    run = dmd.play(IMAGES, **triggered("step", falling_edge=True, delay_ns=70 * US))
    dmd.simulate("pulse", count=3, duration_ns=4 * MS)
    assert dmd.ended(run).steps_shown == 3
    trace = dmd.trace()
    assert rises(trace["exposing"]) == [at + 2 * MS + 70 * US for at in rises(trace["trigger_in"])]


def test_early_triggers_are_counted_and_reported(dmd):
    run = dmd.play(IMAGES, exposure_ns=[2500 * US], **triggered("step"))
    dmd.simulate("pulse", count=7, duration_ns=MS)
    run = dmd.ended(run)
    assert (run.steps_shown, run.early_triggers) == (3, 4)


def test_an_early_software_trigger_is_refused_and_counted(dmd):
    dmd.play(IMAGES, exposure_ns=[60 * S], **triggered("step"))
    assert dmd.control("trigger").state == pb.STATE_PLAYING
    assert "early" in str(dmd.refusal("control", action=pb.ACTION_TRIGGER))
    assert dmd.event("run_warning").early_triggers == 1
    waiting = dmd.send("control", action=pb.ACTION_TRIGGER_WHEN_ARMED)
    dmd.control("stop")
    assert dmd.replies.pop(waiting).error.code == pb.ERROR_WRONG_STATE


def test_a_trigger_right_after_armed_is_always_obeyed(dmd):
    dmd.load(IMAGES, exposure_ns=[60 * S], **triggered("step"))
    for attempt in range(1000):
        dmd.call("start")
        dmd.simulate("pulse") if attempt % 2 else dmd.control("trigger")
        run = dmd.status().run
        assert (run.steps_shown, run.step, run.early_triggers) == (1, 0, 0)
        dmd.events.clear()


def test_the_index_always_matches_the_picture(dmd):
    dmd.play(IMAGES, exposure_ns=[60 * US], forever=True, **triggered("step", hold=True))
    for count in range(1000):
        assert dmd.control("trigger_when_armed").run.step == count % 3
        assert dmd.call("get_snapshot").planes[0] == [0, 0x80, 0x40][count % 3]
    assert len([event for event in dmd.events if event.HasField("state")]) <= 4


def test_holding_leaves_no_blank_between_triggers(dmd):
    dmd.simulate("record")
    run = dmd.play(IMAGES, **triggered("step", hold=True))
    dmd.simulate("pulse", count=3, duration_ns=5 * MS)
    dmd.ended(run)
    (began, _), (ended, _) = dmd.trace()["exposing"][1:]
    assert ended - began == 11 * MS


def test_only_the_steps_that_ask_wait(dmd):
    run = dmd.play(IMAGES, wait_for_trigger=[False, False, True])
    wait_for(lambda: dmd.status().state == pb.STATE_ARMED)
    assert dmd.status().run.steps_shown == 2 and not np.any(dmd.mirrors())
    dmd.simulate("pulse")
    assert dmd.ended(run).steps_shown == 3


def test_a_trigger_that_nothing_waits_for_is_refused(dmd):
    assert "nothing is playing" in str(dmd.refusal("control", action=pb.ACTION_TRIGGER))
    dmd.play(IMAGES, forever=True)
    assert "not waiting" in str(dmd.refusal("control", action=pb.ACTION_TRIGGER_WHEN_ARMED))


def test_a_dlpc900_takes_a_software_trigger_only_to_start(start_daemon, connect):
    client = connect(start_daemon("dlp6500"))
    client.acquire()
    client.play(IMAGES, **triggered("step"))
    client.control("trigger")
    assert client.refusal("control", action=pb.ACTION_TRIGGER_WHEN_ARMED).code == pb.ERROR_UNSUPPORTED
