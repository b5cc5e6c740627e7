"""The configuration file and dmdd's command line."""

import numpy as np
import pytest
from harness import DMDD, ROOT, run
from wire import MS, Client, numbered, pb

GOOD = "[daemon]\nlisten = 127.0.0.1:0\n\n[device main]\nbackend = sim\nmodel = dlp9500\n"


def check(tmp_path, text):
    path = tmp_path / "dmdd.conf"
    path.write_text(text)
    result = run(DMDD, "--config", path, "--check", check=False)
    return result.returncode, result.stderr.replace(str(path), "FILE").splitlines()


@pytest.mark.parametrize("path", sorted((ROOT / "config").glob("*.conf")), ids=lambda path: path.name)
def test_the_examples_are_sound(path):
    run(DMDD, "--config", path, "--check")


@pytest.mark.parametrize(
    ("text", "line", "remedy"),
    [
        ("[daemon]\nlisen = a:1", 2, "did you mean 'listen'"),
        ("[daemon]\nqqqqqqqqq = 1", 2, "takes listen, state"),
        ("[daemon]\nlisten = 7367", 2, "127.0.0.1:7367"),
        ("[daemon]\nlisten = a:99999", 2, "HOST:PORT"),
        ("[daemon]\nlisten 127.0.0.1:7367", 2, "KEY = VALUE"),
        ("[daemon]\nstate", 2, "KEY = VALUE"),
        ("[daemon]\nstate =", 2, "no value"),
        ("[daemon]\nstate = a\nSTATE = b", 3, "line 2"),
        ("[daemon]\npattern_memory = 100", 2, "no unit"),
        ("[daemon]\nstate = " + "x" * 5000, 2, "keep it under"),
        ("[daemon]\n[daemon]", 2, "merge"),
        ("[daemon", 1, "such as [daemon]"),
        ("\n\n[deamon]", 3, "[daemon] or [device NAME]"),
        ("state = a", 1, "above it"),
        ("[device a]\nbackend = sim", 1, "model = "),
        ("[device a]\nmodel = dlp9500", 1, "backend = "),
        ("[device a]\nbackend = simm\nmodel = dlp9500", 2, "sim"),
        ("[device a]\nbackend = sim\nmodel = dlp95", 3, "dlp9500"),
        ("[device ../a]\nbackend = sim\nmodel = dlp9500", 1, "letters"),
        ("[device a]\nbackend = sim\nmodel = dlp4500\nrotate = 90", 4, "0 or 180"),
        (GOOD + "power_down_after = 10", 7, "no unit"),
        (GOOD + "on_drop = off", 7, "park, power-down"),
        (GOOD + "clok = real", 7, "did you mean 'clock'"),
        (GOOD + "[device MAIN]\nbackend = sim\nmodel = dlp9500", 7, "rename"),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_a_mistake_is_reported_with_file_line_and_remedy(tmp_path, text, line, remedy):
    status, lines = check(tmp_path, text)
    assert status == 1 and len(lines) == 1
    assert lines[0].startswith(f"FILE:{line}: ") and remedy in lines[0]


def test_all_mistakes_are_reported_at_once(tmp_path):
    _, lines = check(
        tmp_path, "[daemon]\nlisen = a\nrubbish\n[device a]\nbackend = sim\nmodel = x\nflip_x = 2\n"
    )
    assert sorted(line.split(":")[1] for line in lines) == ["2", "3", "6", "7"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_as_windows_saves_it_reads_the_same(daemon, encoding):
    daemon.stop()
    lines = [
        "[Daemon] # here",
        " LISTEN=127.0.0.1:0",
        'State = "état 1"',
        "[DEVICE  Main ]",
        "\tBackend = SIM ; x",
        "MODEL = DLP670S # y",
    ]
    daemon.config.write_bytes("\r\n".join(lines).encode(encoding))
    daemon.socket = daemon.folder / "état 1/dmdd.sock"
    with Client.local(daemon.start()) as client:
        status = client.status()
    assert (status.name, status.backend, status.model) == ("main", "sim", "dlp670s")


@pytest.mark.parametrize(
    "arguments",
    [
        "",
        "--sim dlp9500",
        "--sim nothing --state s",
        "--config a --sim b",
        "--bogus",
        "--config",
        "--config a b",
        "--sim dlp9500 --state s --listen :",
        "--sim dlp9500 --state s --clock x",
    ],
)
def test_wrong_usage_exits_with_2(tmp_path, arguments):
    result = run(DMDD, *arguments.split(), check=False, cwd=tmp_path)
    assert result.returncode == 2 and "--help" in result.stderr
    assert not list(tmp_path.iterdir())


def test_what_stops_a_start_is_named(daemon, tmp_path_factory):
    folder = tmp_path_factory.mktemp("s")
    for arguments, cause in [
        (["--config", folder / "absent"], "No such file"),
        (["--config", DMDD], "not a text file"),
        (["--sim", "dlp9500", "--state", folder, "--listen", daemon.address], "already in use"),
        (["--sim", "dlp9500", "--state", folder / ("x" * 120), "--listen", "none"], "shorter"),
        (["--sim", "dlp9500", "--state", daemon.config], "Not a directory"),
    ]:
        result = run(DMDD, *arguments, check=False)
        assert result.returncode == 1 and cause in result.stderr


@pytest.mark.parametrize(
    ("options", "mount"),
    [
        ("flip_x = yes", np.fliplr),
        ("flip_y = yes\ninvert = yes", lambda image: 3 - np.flipud(image)),
        ("rotate = 90", lambda image: np.rot90(image, -1)),
        ("rotate = 180", lambda image: np.rot90(image, 2)),
        ("rotate = 270\nflip_x = yes", lambda image: np.fliplr(np.rot90(image))),
    ],
)
def test_a_device_is_turned_as_configured_and_a_snapshot_is_as_sent(start_daemon, connect, options, mount):
    client = connect(start_daemon("dlp670s", options))
    size = client.acquire().device.capabilities
    image = np.random.default_rng(0).integers(0, 4, (size.rows, size.columns), np.uint8)
    client.show(image, 2)
    assert np.array_equal(client.mirrors(), mount(image))
    assert np.array_equal(client.snapshot(), image)


def test_bands_and_scrolling_follow_a_flip(start_daemon, connect):
    client = connect(start_daemon(options="flip_y = yes"))
    client.acquire()
    tall = numbered(5, (1200, 1920))
    playback = {"band_first_row": 10, "band_rows": 100, "hold_last": True}
    run_id = client.play([tall], scroll_rows=7, step_count=3, exposure_ns=[MS], playback=playback)
    assert client.ended(run_id).outcome == pb.OUTCOME_COMPLETED
    wanted = np.zeros((1080, 1920))
    wanted[10:110] = tall[24:124]
    assert np.array_equal(client.mirrors(), np.flipud(wanted))
