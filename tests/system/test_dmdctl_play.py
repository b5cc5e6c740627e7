"""dmdctl's commands, against the simulator."""

import datetime
import json
import os
import pty
import signal
import subprocess
import time

import numpy as np
import pytest
from ctl import Running, read_png, save
from harness import DMDCTL, clean_environment, wait_for
from wire import MS, Client, number_of, numbered, pb

FAST = ["--exposure", "1ms"]


@pytest.fixture
def stack(tmp_path):
    return save(tmp_path / "stack.npy", np.stack([numbered(number) for number in range(4)]))


def start(daemon, *arguments, **options):
    return Running("--server", daemon.address, "--key", daemon.key(), *arguments, **options)


def runs_of(daemon, *arguments, **options):
    return json.loads(daemon.ctl(*arguments, "--json", **options).stdout)["runs"]


def showing(daemon):
    with Client.local(daemon) as client:
        mirrors = client.mirrors()
    return number_of(mirrors) if mirrors is not None and mirrors.any() else None


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_show_holds_what_convert_gives_until_interrupted(daemon, convert, tmp_path, stop):
    picture = save(tmp_path / "grey.png", np.random.default_rng(4).integers(0, 256, (90, 70), np.uint8))
    options = ["--fit", "--depth", 3, "--flip-x"]
    with start(daemon, "show", picture, *options, stdin=subprocess.DEVNULL).expect("showing") as show:
        assert daemon.status()["owner"] == "bench" and "held by bench" in daemon.ctl("status").stdout
        daemon.ctl("snapshot", tmp_path / "snapshot.png")
        assert (read_png(tmp_path / "snapshot.png") == convert(picture, *options, model="dlp9500")).all()
        assert show.finish(stop) == 0
    assert [daemon.status()[field] for field in ("state", "cause", "owner")] == ["parked", "released", None]
    assert daemon.ctl("snapshot", tmp_path / "no.png", check=False).returncode == 1
    assert not (tmp_path / "no.png").exists()


@pytest.mark.parametrize(
    "command",
    [["show", "--pattern", "on"], ["play", "--pattern", "on", "--exposure", "1h"], ["stream", "-", *FAST]],
)
def test_a_lost_lease_exits_1_with_the_cause(daemon, command):
    with start(daemon, *command).expect("main: ") as holder:
        assert "bench" in daemon.ctl(*command, check=False).stderr
        daemon.ctl("park")
        assert holder.finish() == 1
        assert "requested" in holder.seen["stderr"]


def test_a_client_that_was_frozen_does_not_come_back(daemon):
    with start(daemon, "show", "--pattern", "on", "--lease", "400ms").expect("showing") as show:
        show.process.send_signal(signal.SIGSTOP)
        daemon.wait_for_state("parked")
        assert show.finish(signal.SIGCONT) == 1
        assert "lease-lapsed" in show.seen["stderr"]
    assert daemon.panel() == "parked"


def test_take_over_and_detach(start_daemon):
    daemon = start_daemon(options="max_detach = 1min")
    with start(daemon, "show", "--pattern", "on").expect("showing") as first:
        daemon.ctl("show", "--pattern", "cross", "--take-over", "--detach", "30s")
        assert first.finish() == 1 and "taken-over" in first.seen["stderr"]
    assert daemon.status()["detached"] and daemon.panel() == "tilted"
    before = daemon.status()["run"]["id"]
    refused = daemon.ctl("show", "--pattern", "on", "--detach", "1h", check=False)
    assert refused.returncode == 1 and "max_detach" in refused.stderr
    assert daemon.status()["run"]["id"] == before  # the picture was never shown


def test_play_reports_its_count_and_timing(daemon, stack):
    (run,) = runs_of(
        daemon, "play", stack, "--exposure", "1ms,2ms,0.003s,4000us", "--dark", "100us", "--repeat", 3
    )
    assert (run["outcome"], run["steps_shown"]) == ("completed", 12)
    assert run["plan"]["exposure_ns"] == [MS, 2 * MS, 3 * MS, 4 * MS] and run["plan"]["dark_ns"] == [100_000]
    assert daemon.panel() == "parked"


def test_what_is_refused_takes_no_lease(daemon, stack):
    result = daemon.ctl("play", stack, *FAST, "--then", "--exposure", "55us", check=False)
    assert result.returncode == 1 and "part 2" in result.stderr and "56 us" in result.stderr
    assert "4 ms a pass" in daemon.ctl("play", stack, *FAST, "--dry-run").stdout
    assert daemon.status()["cause"] == "start-up"


def test_the_daemon_s_notices_are_passed_on(start_daemon):
    result = start_daemon("dlp5500").ctl("play", "--pattern", "on", "--exposure", "1000.4us")
    assert result.stderr.count("dmdctl: note: ") == 1


def test_every_option_reaches_the_daemon(daemon):
    options = "--exposure 1ms --order 1,0-1 --range 1-2 --repeat forever --wait-at 2"
    options += " --band 48-143 --lights red,blue"
    options += " --trigger start --trigger-edge falling --trigger-delay 200us --trigger-hold --end hold"
    options += " --trigger-out low --trigger-out-delay 10us --trigger-out-width 50us"
    daemon.ctl("save", "all", "--pattern", "on,cross", *options.split())
    with Client.local(daemon) as client:
        saved = client.call("recall", name="all").sequence
    assert saved == pb.Sequence(
        patterns=saved.patterns,
        order=[1, 0, 1],
        exposure_ns=[MS],
        wait_for_trigger=[0, 0, 1],
        trigger_out=[1],
        lights=[5],
        first_step=1,
        step_count=2,
        forever=True,
        playback={
            "trigger_in": {"mode": "TRIGGER_START", "falling_edge": True, "delay_ns": 200_000, "hold": True},
            "trigger_out": {"active_low": True, "delay_ns": 10_000, "width_ns": 50_000},
            "band_first_row": 48,
            "band_rows": 96,
            "hold_last": True,
        },
    )


def test_the_options_of_a_dlpc900(start_daemon):
    daemon = start_daemon("dlp5500")
    daemon.ctl(
        "save",
        "a",
        "--flash",
        "24-26",
        "--depth",
        1,
        *FAST,
        "--light-levels",
        "1,2,3",
        "--trigger-out-delay",
        "-10us",
    )
    with Client.local(daemon) as client:
        saved = client.call("recall", name="a").sequence
    assert (list(saved.flash_planes), list(saved.playback.light_levels)) == ([24, 25, 26], [1, 2, 3])
    assert saved.playback.trigger_out.delay_ns == -10_000
    with start(daemon, "idle").expect("idling") as idle:
        assert idle.finish(signal.SIGINT) == 0


def test_scrolling_and_rolling(daemon, tmp_path):
    tall = save(tmp_path / "tall.npy", np.ones((1100, 1920), bool))
    assert "--scroll" in daemon.ctl("play", tall, *FAST, check=False).stderr
    assert (
        runs_of(daemon, "play", tall, "--exposure", "50us", "--rolling", "--scroll", 5)[0]["steps_shown"] == 5
    )


def test_enter_and_pulses_step_through_a_sequence(daemon, stack):
    with start(
        daemon, "play", stack, *FAST, "--order", "3,1,2", "--trigger", "step", "--trigger-hold"
    ).expect("armed") as play:
        play.type("")
        wait_for(lambda: showing(daemon) == 3)
        play.type("nonsense")
        play.expect("write one of stop")
        play.process.stdin.close()
        for number in (1, None):
            daemon.wait_for_state("armed")
            daemon.ctl("sim", "pulse")
            wait_for(lambda number=number: showing(daemon) == number)
        assert play.finish() == 0
        assert "completed, 3 steps" in play.seen["stdout"]


@pytest.mark.parametrize("command", ["play", "stream"])
def test_pause_resume_and_stop(daemon, stack, command):
    with start(daemon, command, stack, *FAST, "--repeat", "forever").expect("main: ") as play:
        daemon.wait_for_state("playing")
        for word, state in (("pause", "paused"), ("Resume\r", "playing")):
            play.type(word)
            daemon.wait_for_state(state)
        play.type("stop")
        assert play.finish() == 0
        assert "stopped" in play.seen["stdout"]


def test_interrupting_a_run_that_has_an_end_is_a_failure(daemon, stack):
    with start(daemon, "play", stack, "--exposure", "1h").expect("playing") as play:
        assert play.finish(signal.SIGINT) == 1
        assert "parked, 1 step shown" in play.seen["stdout"]
    with start(daemon, "play", stack, *FAST, "--end", "hold").expect("holding") as play:
        assert showing(daemon) == 3
        assert play.finish(signal.SIGINT) == 0


def test_play_in_the_background_of_a_terminal_is_not_stopped(daemon):
    keyboard, terminal = pty.openpty()
    script = f'set -m; "$0" --socket {daemon.socket} play --pattern on --exposure 500ms & wait $!'
    command = ["setsid", "--ctty", "--wait", "bash", "-c", script, DMDCTL]
    os.write(keyboard, b"typed at the shell\n")
    result = subprocess.run(
        command, stdin=terminal, stderr=terminal, stdout=subprocess.PIPE, env=clean_environment(), timeout=20
    )
    os.close(keyboard)
    os.close(terminal)
    assert result.returncode == 0 and b"completed" in result.stdout


def test_a_queue_plays_with_no_gap(daemon, stack):
    first, second = runs_of(
        daemon, "play", stack, *FAST, "--start-in", "300ms", "--then", "--pattern", "on", "--repeat", 5
    )
    assert (first["steps_shown"], second["steps_shown"]) == (4, 5)
    assert second["started_at_ns"] == first["ended_at_ns"]


def test_start_at(daemon):
    moment = datetime.datetime.now(datetime.timezone(datetime.timedelta(hours=-3.5))) + datetime.timedelta(
        hours=1
    )
    seconds = int(moment.timestamp())
    for text in (f"{moment:%FT%T}.25-03:30", f"@{seconds}.25"):
        with start(daemon, "play", "--pattern", "on", *FAST, "--start-at", text).expect("starts at") as play:
            assert daemon.status()["run"]["start_at_ns"] == seconds * 10**9 + 250 * MS
            play.finish(signal.SIGINT)
    assert (
        daemon.ctl("play", "--pattern", "on", *FAST, "--start-at", time.time() - 1, check=False).returncode
        == 1
    )


def test_a_group_starts_at_one_instant_or_not_at_all(start_daemon):
    here = start_daemon(
        devices="".join(f"[device {name}]\nbackend = sim\nmodel = dlp5500\n" for name in "ab")
    )
    there = start_daemon("dlp4500")
    assert "(a, b)" in here.ctl("show", "--pattern", "on", check=False).stderr
    group = [
        "play",
        "--pattern",
        "grid",
        *FAST,
        "--start-in",
        "300ms",
        "--device",
        "a",
        "--with",
        "--device",
        "b",
    ]
    group += ["--with", "--server", there.address, "--key", there.key(), "--device", "main"]
    with start(there, "show", "--pattern", "on").expect("showing"):
        assert "part 3" in here.ctl(*group, check=False).stderr
        assert here.status("a")["run"] is None
    there.wait_for_state("parked")
    runs = runs_of(here, *group)
    assert [run["device"] for run in runs] == ["a", "b", f"main@{there.address}"]
    assert {run["outcome"] for run in runs} == {"completed"}
    assert len({run["start_at_ns"] for run in runs}) == 1


@pytest.mark.parametrize("options", [[], ["--stored"]])
def test_stream_of_files(start_daemon, stack, options):
    daemon = start_daemon(options="clock = virtual")
    assert runs_of(daemon, "stream", stack, *FAST, "--repeat", 1100, *options)[0]["steps_shown"] == 4400


def test_stream_from_standard_input(daemon):
    with start(daemon, "stream", "-", *FAST) as stream:
        for number in (5, 6):
            stream.process.stdin.write(np.packbits(numbered(number)).tobytes())
            wait_for(lambda number=number: showing(daemon) == number)
        stream.expect("ran dry").process.stdin.close()
        assert stream.finish() == 0
    with start(daemon, "stream", "-", *FAST, "--underrun", "stop") as stream:
        stream.process.stdin.write(bytes(259200))
        assert stream.finish() == 1 and "underrun" in stream.seen["stdout"]
    assert "3 bytes into a frame" in daemon.ctl("stream", "-", *FAST, input="abc", check=False).stderr


def test_save_list_play_and_delete(daemon, stack):
    daemon.ctl("save", "Zoë's set", stack, "--order", "3-1")
    assert daemon.ctl("save", "Zoë's set", stack, check=False).returncode == 1
    daemon.ctl("save", "scan", "--saved", "Zoë's set", *FAST, "--repeat", 2)
    entries = json.loads(daemon.ctl("list", "--json").stdout)["saved"]
    assert {entry["name"]: entry["kind"] for entry in entries} == {
        "Zoë's set": "patterns",
        "scan": "sequence",
    }
    assert runs_of(daemon, "play", "--saved", "scan")[0]["steps_shown"] == 6
    assert runs_of(daemon, "play", "--saved", "scan", "--repeat", 1)[0]["steps_shown"] == 3
    with start(daemon, "show", "--saved", "Zoë's set", "--frame", 1).expect("showing"):
        assert showing(daemon) == 2
    daemon.ctl("delete", "scan")
    assert "scan" not in daemon.ctl("list").stdout and "Zoë's set" in daemon.ctl("list").stdout


def test_events_begin_with_the_present_state(daemon):
    with start(daemon, "events", "--json").expect("\n", "stdout") as events:
        daemon.ctl("play", "--pattern", "on", *FAST)
        assert events.expect("released", "stdout").finish(signal.SIGINT) == 0
    lines = [json.loads(line) for line in events.seen["stdout"].splitlines()]
    assert all(
        line["device"] == "main" and line["state"] and line["cause"] and line["time"] for line in lines
    )
    assert [line["state"] for line in lines if line["event"] == "state"] == [
        "parked",
        "ready",
        "playing",
        "ready",
        "parked",
    ]
    assert [line["run"]["steps_shown"] for line in lines if line["event"] == "run-ended"] == [1]


def test_power_down(start_daemon, daemon):
    assert json.loads(daemon.ctl("power-down", "--wait", "--json").stdout)["state"] == "powered-down"
    slow = start_daemon("dlp5500")
    status = json.loads(slow.ctl("power-down", "--json").stdout)
    assert status["state"] == "powering-down" and status["time_left_ns"] > 60 * 10**9
    with (
        start(slow, "power-down", "--wait").expect("left") as waiting,
        pytest.raises(subprocess.TimeoutExpired),
    ):
        waiting.process.wait(0.3)


def test_the_simulator_s_integral_and_trace(daemon, tmp_path):
    grey = save(tmp_path / "grey.png", np.full((1080, 1920), 128, np.uint8))
    daemon.ctl("sim", "record")
    daemon.ctl("play", grey, "--depth", 8, "--exposure", "10ms")
    daemon.ctl("sim", "integral", tmp_path / "integral.png")
    assert (read_png(tmp_path / "integral.png") == 128 * 257).all()
    assert "$enddefinitions" in daemon.ctl("sim", "trace", "-").stdout
    assert daemon.ctl("sim", "mirrors").stdout == "parked\n"
    daemon.ctl("sim", "unplug", "1min")
    assert daemon.ctl("show", "--pattern", "on", check=False).returncode == 1


def test_clock(daemon):
    clock = json.loads(daemon.ctl("clock", "--json").stdout)
    assert abs(clock["offset_ns"]) <= clock["round_trip_ns"]
