"""Sequences, streams and all else that the protocol offers, through the blocking interface."""

import hashlib
import itertools
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import wire
from ctl import SHAPE
from harness import wait_for
from lab import noise, numbered, stack

import dmdclient
from dmdclient import errors

STEPPED = {"exposure_us": 200, "trigger": "step", "trigger_hold": True, "hold_last": True}


def step(dmd):
    dmd.trigger()
    return wire.number_of(dmd.sim.mirrors())


def test_the_example_of_the_readme(start_daemon):
    daemon, image, frames = start_daemon("dlp9500"), numbered(7, (1080, 1920)), stack(4, (1080, 1920))
    with dmdclient.connect(daemon.address, key=daemon.key()) as server:
        with server.acquire("main", lease_s=2) as dmd:
            dmd.show(image)
            assert (dmd.snapshot() == image).all() is np.True_
            assert dmd.snapshot().dtype == bool
            assert dmd.play(frames, exposure_us=500, repeat=3).wait().steps_shown == 12
            with dmd.stream(exposure_us=1000) as stream:
                stream.write(frames)
            assert stream.done and stream.wait().steps_shown == 4
        assert daemon.panel() == "parked"


def test_grey_comes_back_as_bytes_and_integrates_to_its_level(dmd):
    ramp = np.broadcast_to(np.arange(SHAPE[1]).astype(np.uint8), SHAPE)
    dmd.show(ramp, depth=8)
    assert dmd.snapshot().dtype == np.uint8 and (dmd.snapshot() == ramp).all()
    dmd.stop()
    dmd.sim.record()
    dmd.play(ramp, depth=8, exposure_us=5000).wait()
    assert np.allclose(dmd.sim.integral(), ramp / 255, atol=1e-4)
    assert "$var" in dmd.sim.trace()


def test_columns_order_and_range(fpga):
    options = STEPPED | {"exposure_us": np.array([200, 300, 400, 500])}
    run = fpga.play(stack(3, fpga.shape), order=[2, 0, 1, 2], first_step=1, step_count=2, repeat=2, **options)
    assert fpga.status().state == "armed"
    assert (run.plan.exposure_ns, run.plan.dark_ns) == ((300_000, 400_000), (0,))
    assert [step(fpga) for _ in range(4)] == [0, 1, 0, 1]
    assert run.wait().outcome == "completed"


def test_every_keyword_reaches_the_daemon(start_daemon, connect):
    daemon = start_daemon("dlp9500")
    connect(daemon).device().save(
        "all",
        [wire.numbered(1), wire.numbered(2)],
        exposure_us=100.5,
        dark_us=[0, 9],
        repeat="forever",
        band=(72, 216),
        trigger="start",
        trigger_edge="falling",
        trigger_delay_us=7,
        trigger_out=[True, False],
        trigger_out_active_low=True,
        trigger_out_delay_us=-2,
        trigger_out_width_us=30,
        wait_for_trigger=[False, True],
        lights=["red,blue", "none"],
        light_levels=[1, 2, 3],
        rolling=True,
    )
    with wire.Client.remote(daemon) as bare:
        saved = bare.call("recall", name="all").sequence
    assert saved == wire.pb.Sequence(
        patterns=[wire.pattern_id(wire.numbered(number)) for number in (1, 2)],
        exposure_ns=[100_500],
        dark_ns=[0, 9000],
        forever=True,
        trigger_out=[True, False],
        wait_for_trigger=[False, True],
        lights=[5, 0],
        playback={
            "trigger_in": {"mode": "TRIGGER_START", "falling_edge": True, "delay_ns": 7000},
            "trigger_out": {"active_low": True, "delay_ns": -2000, "width_ns": 30_000},
            "band_first_row": 72,
            "band_rows": 144,
            "rolling": True,
            "light_levels": [1, 2, 3],
        },
    )


@pytest.mark.parametrize(
    ("options", "kind", "words"),
    [
        ({}, errors.InvalidError, "give exposure_us"),
        ({"exposure": 5}, TypeError, "did you mean 'exposure_us'"),
        ({"exposure_us": "1ms"}, errors.InvalidError, "give a number"),
        ({"exposure_us": -1}, errors.InvalidError, "from 0 up"),
        ({"exposure_us": float("nan")}, errors.InvalidError, "finite"),
        ({"exposure_us": 1}, errors.LimitError, "94 ?us"),
        ({"exposure_us": 500, "repeat": 0}, errors.InvalidError, "'forever'"),
        ({"exposure_us": 500, "order": [0.5]}, errors.InvalidError, "whole numbers"),
        ({"exposure_us": 500, "trigger": "edge"}, errors.InvalidError, "'free', 'start', 'step'"),
        ({"exposure_us": 500, "lights": "pink"}, errors.InvalidError, "red,green,blue"),
        ({"exposure_us": 500, "depth": 9}, errors.InvalidError, "1 to 8"),
    ],
)
def test_mistakes_are_refused_before_anything_moves(dmd, options, kind, words):
    with pytest.raises(kind, match=words):
        dmd.play(stack(2), **options)
    assert dmd.sim.mirrors() is None


def test_a_rounded_time_is_a_notice_at_the_users_line(dmd):
    with pytest.warns(dmdclient.Notice) as caught:
        run = dmd.play(stack(1), exposure_us=500.4)
    assert run.plan.exposure_ns == (500_000,) and caught[0].filename == __file__


def test_pause_stop_and_queue(fpga):
    frames = fpga.upload([wire.numbered(number) for number in range(2)])
    endless = fpga.play(frames, exposure_us=1000, repeat="forever")
    assert fpga.pause().state == "paused" and fpga.resume().state == "playing"
    with pytest.raises(TimeoutError):
        endless.wait(0.01)
    after = fpga.enqueue(frames[1], exposure_us=1000, repeat=3)
    assert after.gapless and after.wait().steps_shown == 3 and endless.wait().steps_shown % 2 == 0
    again = fpga.start()
    fpga.stop(after_pass=True)
    assert again.wait().steps_shown % 2 == 0


def test_idle(dmd):
    assert dmd.idle().state == "conditioning" and dmd.stop().state == "ready"


def test_a_tall_picture_scrolls(fpga):
    tall = np.random.default_rng(0).random((5000, 1920)) < 0.5  # more than one piece of an upload
    assert fpga.play(tall, scroll_rows=1000, exposure_us=100, hold_last=True).wait().steps_shown == 4
    assert (fpga.sim.mirrors() == tall[3000:4080]).all()


def test_what_is_saved_plays_from_another_pc_and_from_dmdctl(daemon, server, connect):
    device = server.device()
    assert device.check(stack(3), exposure_us=500).pass_ns == 1_500_000
    device.save("scan", stack(3), exposure_us=500, repeat=2)
    device.save("masks", stack(2))
    with pytest.raises(errors.ExistsError):
        device.save("masks", stack(1))
    other = connect(daemon, "other")
    assert {(each.name, each.kind) for each in other.list_saved()} == {
        ("scan", "sequence"),
        ("masks", "patterns"),
    }
    assert np.array_equal(other.download(other.recall("masks")), stack(2))
    with other.acquire() as dmd:
        assert dmd.play(other.recall("scan")).wait().steps_shown == 6
        assert dmd.play(other.recall("scan"), repeat=1).wait().steps_shown == 3
        with pytest.raises(errors.InvalidError, match="invert cannot be applied"):
            dmd.show(other.recall("masks")[0], invert=True)
    daemon.ctl("play", "--saved", "scan")
    other.delete_saved("scan")
    with pytest.raises(errors.NotFoundError):
        server.recall("scan")


def test_only_missing_patterns_travel(daemon, connect):
    reports = []
    device = connect(daemon, progress=reports.append).device()
    frames = noise(3)
    stored = device.upload([*frames[:2], frames[0]])
    assert stored.ids[0] == stored.ids[2] == wire.pattern_id(frames[0])
    assert reports[-1].done_bytes == reports[-1].total_bytes == 2 * frames[0].size // 8
    device.upload(frames)
    assert (reports[-1].stage, reports[-1].total_bytes) == ("upload", frames[0].size // 8)


def test_a_stream_keeps_the_order_of_every_kind_of_write(fpga):
    stored = fpga.upload(stack(6, fpga.shape))
    with fpga.stream(**STEPPED, buffer=4) as stream, ThreadPoolExecutor() as pool:
        writes = [
            stack(6, fpga.shape),
            stored,
            (numbered(number, fpga.shape) for number in range(6)),
            [stored[5], stored[0]],
        ]
        writing = pool.submit(lambda: [stream.write(each) for each in writes])
        shown = [step(fpga) for _ in range(20)]
        writing.result()
    assert shown == [*range(6)] * 3 + [5, 0] and stream.written == 20


def test_a_stream_takes_its_scale_from_the_first_write_that_is_not_black(fpga):
    picture = numbered(3, fpga.shape).astype(np.uint16)
    with fpga.stream(**STEPPED) as stream:
        stream.write(picture * 0)
        stream.write(picture * 4095)
        with pytest.raises(errors.InvalidError, match=r"4096, above the full scale of 4095 .* first write"):
            stream.write(picture * 4096)
        with pytest.warns(dmdclient.Notice):
            stream.write(picture * 2047)
        stream.write(picture * 2048)
        assert [step(fpga) for _ in range(4)] == [0, 3, 0, 3]


def test_an_endless_generator_ends_with_its_stream(fpga):
    stream = fpga.stream(exposure_us=200)
    with ThreadPoolExecutor() as pool:
        writing = pool.submit(stream.write, itertools.repeat(numbered(1, fpga.shape) * np.uint8(255)))
        wait_for(lambda: fpga.status().run.steps_shown > 20)
        fpga.stop()
        with pytest.raises(errors.WrongStateError, match="stopped"):
            writing.result()


def test_a_stream_reports_an_underrun_and_a_full_buffer(fpga):
    stream = fpga.stream(exposure_us=200, underrun="stop")
    stream.write(numbered(1, fpga.shape))
    with pytest.raises(errors.LimitError):
        stream.wait()
    with (
        pytest.raises(errors.TimedOutError, match="trigger"),
        fpga.stream(**STEPPED, buffer=2, write_timeout_s=0.05) as stream,
    ):
        stream.write(stack(8, fpga.shape))
    assert stream.wait().outcome == "stopped"


def test_packed_planes_with_stray_padding(start_daemon, connect):
    dmd = connect(start_daemon("dlp670s")).acquire()
    planes = np.random.default_rng(0).integers(0, 256, (2, 1600, 340), np.uint8)
    bits = np.unpackbits(planes, axis=2, count=2716)
    dmd.show(planes, packed=True, depth=2)
    assert (dmd.snapshot() == 85 * bits[0] + 170 * bits[1]).all()
    assert np.array_equal(dmd.server.download(dmd.upload(planes.tobytes(), packed=True)), bits)


def test_a_group_starts_at_one_instant_or_not_at_all(start_daemon, connect):
    members = [connect(start_daemon("dlp5500")).acquire() for _ in range(2)]
    members[0].load(stack(2), exposure_us=1000, repeat="forever")
    with pytest.raises(errors.WrongStateError):
        dmdclient.start_together(members)
    assert members[0].status().run.outcome == "stopped"
    members[1].load(stack(2), exposure_us=1000)
    moment = time.time_ns() + 10**10
    assert [run.started.start_at_ns for run in dmdclient.start_together(members, at_ns=moment)] == [
        moment
    ] * 2
    first, second = dmdclient.start_together(members, in_s=0.5)
    assert abs(first.started.start_at_ns - second.started.start_at_ns) < 10**7
    assert second.wait().started_at_ns >= second.started.start_at_ns


def test_threads_share_a_connection(server, dmd):
    def work(seed):
        frames = noise(3, seed=seed)
        dmd.show(frames[0])
        return np.array_equal(server.download(dmd.upload(frames)), frames) and server.ping() > 0

    with ThreadPoolExecutor(6) as pool:
        assert all(pool.map(work, range(18)))


def test_an_observer_watches(daemon, connect, dmd):
    observer = connect(daemon, "eye", "observer")
    events = observer.events(recent=1)
    assert events.get(5).state == "ready"
    dmd.play(stack(2), exposure_us=500).wait()
    assert next(event for event in events if event.kind == "run-ended").run.steps_shown == 2
    dmd.release()
    assert next(event for event in events if event.state == "parked").cause == "released"
    with pytest.raises(errors.TimedOutError):
        events.get(0.01)
    with pytest.raises(errors.DeniedError):
        observer.device().park()
    assert observer.status().connections == 2 and "dmdd_" in observer.metrics()
    assert abs(observer.clock().offset_ns) < 10**8


def test_an_admin_manages_keys_and_power(daemon, tmp_path):
    with dmdclient.connect(socket=daemon.socket) as admin:
        (tmp_path / "new.pem").write_text(admin.add_key("new", "observer"))
        with dmdclient.connect(daemon.address, tmp_path / "new.pem") as server:
            assert (server.greeting.client, server.greeting.role) == ("new", "observer")
        admin.revoke_key("new")
        (key,) = admin.list_keys()
        assert key.revoked_at_ns and len(key.fingerprint) == hashlib.sha256().digest_size
        assert admin.device().power_down(wait=False).state == "powering-down"


def test_a_device_and_a_snapshot_draw_themselves(start_daemon, connect, tmp_path):
    from PIL import Image

    dmd = connect(start_daemon("dlp4500")).acquire()
    assert "<img" not in dmd._repr_html_() and "bench" in dmd._repr_html_()
    dmd.show(dmdclient.patterns.spots(dmd, (400, 300), 100))
    assert "data:image/png;base64," in dmd._repr_html_()
    (tmp_path / "drawn").write_bytes(dmd.snapshot()._repr_png_())
    with Image.open(tmp_path / "drawn") as drawn:
        left, top, right, bottom = drawn.getbbox()
        assert drawn.size == (1824, 1140) and abs((right - left) - (bottom - top)) <= 1
