"""Streams: order, flow control and what happens when frames run out."""

import numpy as np
import pytest
from harness import wait_for
from wire import MS, US, RefusedError, S, Writer, encode, from_picture, number_of, numbered, pb, to_planes

STEP = {"trigger_in": {"mode": pb.TRIGGER_STEP, "hold": True}}


def fresh(number, encoding=pb.ENCODING_LZ4_ROWS):
    return {"encoding": encoding, "data": encode(to_planes(numbered(number)), encoding)}


FRAME = fresh(1)


def test_fresh_and_stored_frames_show_in_the_order_written(dmd):
    frames = [
        fresh(0, pb.ENCODING_RAW),
        fresh(1, pb.ENCODING_LZ4),
        {"pattern_id": dmd.put(numbered(2))},
        fresh(3),
    ]
    stream = Writer(dmd, playback=STEP)
    stream.write(frames)
    for number in range(4):
        assert dmd.control("trigger_when_armed").run.step == number
        assert np.array_equal(dmd.mirrors(), numbered(number))
        assert np.array_equal(dmd.snapshot(), numbered(number))
    run = stream.finish()
    assert (run.outcome, run.steps_shown, run.underruns) == (pb.OUTCOME_COMPLETED, 4, 0)


def test_a_long_stream_through_a_small_buffer_loses_nothing(start_daemon, connect):
    client = connect(start_daemon(options="clock = virtual"))
    client.acquire()
    stored = [{"pattern_id": client.put(numbered(number))} for number in range(5)]
    client.simulate("record")
    stream = Writer(client, buffer=16)
    stream.write_within_credit(stored * 1000)
    run = stream.finish()
    assert (run.steps_shown, run.ended_at_ns - run.started_at_ns) == (5000, 5 * S)
    assert [step for _, step in client.trace()["step"]] == list(range(5000))
    assert np.array_equal(
        from_picture(client.simulate("read_integral").integral),
        sum(numbered(n).astype(int) for n in range(5)) * 13107,
    )


def test_it_waits_for_its_prefill(daemon, dmd):
    stream = Writer(dmd, prefill=3)
    stream.write([FRAME] * 2)
    assert (dmd.simulate("read_mirrors").panel, dmd.status().state) == ("parked", pb.STATE_READY)
    stream.write([FRAME])
    dmd.event("run_started")


@pytest.mark.parametrize(("underrun", "held"), [("UNDERRUN_HOLD", True), ("UNDERRUN_DARK", False)])
def test_an_underrun_holds_or_goes_dark_and_says_so(dmd, underrun, held):
    stream = Writer(dmd, underrun=underrun)
    stream.write([FRAME])
    assert dmd.event("run_warning").underruns == 1
    assert np.array_equal(dmd.mirrors(), numbered(1) * held)
    stream.write([FRAME, FRAME], end=True)
    run = dmd.ended(stream.run)
    assert (run.outcome, run.steps_shown, run.underruns) == (pb.OUTCOME_COMPLETED, 3, 1)


def test_an_underrun_can_stop_the_run(dmd):
    stream = Writer(dmd, underrun=pb.UNDERRUN_STOP)
    stream.write([FRAME] * 2)
    run = dmd.ended(stream.run)
    assert run.outcome == pb.OUTCOME_UNDERRUN and "ran dry after 2" in run.error.message
    assert not np.any(dmd.mirrors())
    with pytest.raises(RefusedError, match="has ended"):
        stream.write([FRAME])


def test_the_latest_frame_wins_and_the_skipped_are_counted(dmd):
    stream = Writer(dmd, exposure_ns=S, latest_wins=True, playback={"hold_last": True})
    frames = [fresh(number) for number in range(6)]
    stream.write(frames[:1])
    dmd.event("run_started")
    stream.write(frames[1:], end=True)
    run = dmd.ended(stream.run)
    assert (run.steps_shown, run.skipped, run.step, number_of(dmd.mirrors())) == (2, 4, 5, 5)


def test_a_park_does_not_wait_for_a_full_buffer(daemon, dmd):
    stream = Writer(dmd, exposure_ns=60 * S, buffer=8)
    stream.write([FRAME] * 8)
    dmd.event("run_started")
    dmd.close()
    wait_for(lambda: daemon.panel() == "parked")


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"frames": [FRAME] * 9}, "wait for credit"),
        ({"frames": [{"data": b"abc"}]}, "frame 1: it has 3 bytes"),
        ({"frames": [{"pattern_id": bytes(32)}]}, "does not have"),
        ({"frames": [FRAME], "position": 5}, "in order"),
        ({"frames": [{"encoding": pb.ENCODING_LZ4, "data": b"abc"}, FRAME]}, "frame 1: the compressed data"),
    ],
)
def test_a_bad_write_fails_the_run_so_that_no_frame_is_passed_over(dmd, fields, cause):
    stream = Writer(dmd, buffer=4, prefill=4)
    stream.write([FRAME])
    dmd.send("write_stream", **{"run": stream.run.id, "position": 1, "end": True, **fields})
    run = dmd.ended(stream.run)
    assert run.outcome == pb.OUTCOME_FAILED and cause in run.error.message
    assert run.steps_shown == (4 if "credit" in cause else 1)
    assert dmd.status().state == pb.STATE_READY


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"exposure_ns": 10 * US}, "minimum"),
        ({"buffer": 10**6}, "stream_buffer"),
        ({"buffer": 2, "prefill": 3}, "pre-fill"),
        ({"depth": 9}, "1 to 8"),
        ({"start_at_ns": 5}, "past"),
        ({"underrun": 9}, "unknown"),
    ],
)
def test_a_stream_that_cannot_run_is_refused_at_the_opening(dmd, fields, cause):
    assert cause in str(dmd.refusal("open_stream", **{"exposure_ns": MS, **fields}))


def test_a_usb_controller_streams_in_video_frames(start_daemon, connect):
    client = connect(start_daemon("dlp6500", "clock = virtual"))
    client.acquire()
    stream = Writer(client)
    assert "each frame shows 8" in stream.started.plan.notices[0]
    stream.write([FRAME] * 16)
    run = stream.finish()
    assert run.ended_at_ns - run.started_at_ns == 2 * 8333333
