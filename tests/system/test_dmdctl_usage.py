"""dmdctl's command line, and the commands that need no daemon."""

import json
import re
import shutil
from pathlib import Path

import pytest
from harness import BUILD, DMDCTL, ROOT, run

NOWHERE = ["--socket", "/nonexistent/dmdd.sock"]  # wrong usage must be noticed before connecting
PLAY = ["play", "--pattern", "on", "--exposure", "1ms"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "--help"),
        (["staus"], "did you mean 'status'"),
        (["key"], "dmdctl key --help"),
        (["pause"], "type 'pause'"),
        (["status", "extra"], "too many"),
        (["status", "--fit"], "does not take --fit"),
        (["status", "--server", "127.0.0.1"], "do not go together"),
        (["status", "--json=no"], "takes no value"),
        (["snapshot"], "OUT.png"),
        (["show"], "no pictures"),
        (["show", "a.png", "--pattern", "on"], "two kinds"),
        (["show", "--pattern", "stripes"], "checkerboard"),
        (["show", "--saved", "a", "--fit"], "applies to files"),
        (["key", "add", "pc"], "--role"),
        (["play", "--pattern", "on"], "--exposure"),
        (["play", "--pattern", "on", "--exposure"], "needs a value"),
        ([*PLAY, "--exposur", "1ms"], "did you mean --exposure"),
        ([*PLAY, "--dark", "100"], "no unit"),
        ([*PLAY, "--repeat", "0"], "forever"),
        ([*PLAY, "--depth", "9"], "1 to 8"),
        ([*PLAY, "--lease", "0"], "cannot be 0"),
        ([*PLAY, "--place", "1"], "X,Y"),
        ([*PLAY, "--range", "5-2"], "FIRST-LAST"),
        ([*PLAY, "--threshold", "5", "--dither"], "leave one"),
        ([*PLAY, "--start-at", "2030-02-30T00:00:00Z"], "not a time"),
        ([*PLAY, "--then", "--with"], "do not go together"),
        ([*PLAY, "--then", "--device", "b"], "one device"),
        (["stream", "-", "--exposure", "1ms", "--fit"], "packed frames"),
        (["convert", "a.png", "--model", "dlp1", "-o", "b.png"], "dlp9500"),
        (["sim", "stall", "5"], "no unit"),
    ],
)
def test_wrong_usage_exits_2_and_says_what_to_do(arguments, words):
    result = run(DMDCTL, *NOWHERE, *arguments, check=False)
    assert (result.returncode, result.stdout) == (2, "")
    assert words in result.stderr


def test_every_command_and_option_has_help_and_is_in_the_manual():
    overview = run(DMDCTL, "--help").stdout
    commands = re.findall(r"^  (\w[\w-]*(?: \w+)?)  +[A-Z]", overview, re.MULTILINE)
    assert {"status", "key add", "sim trace"} <= set(commands)
    manual = (ROOT / "docs/dmdctl.md").read_text()
    for command in commands:
        text = run(DMDCTL, *command.split(), "--help").stdout
        assert text.startswith(f"Usage: dmdctl {command} ")
        assert f"`{command}" in manual
        assert [
            option for option in re.findall(r"^  (--[\w-]+)", text, re.MULTILINE) if option not in manual
        ] == []


def test_models():
    models = {model["name"]: model for model in json.loads(run(DMDCTL, "models", "--json").stdout)["models"]}
    assert (models["dlp670s"]["columns"], models["dlp670s"]["min_exposure_ns"][0]) == (2716, 105_000)
    assert all(name in run(DMDCTL, "models").stdout for name in models)


def test_a_file_s_name_cannot_drive_the_terminal(convert):
    assert "no?[2Jsuch %s.png: it cannot be read" in convert.refusal("no\x1b[2Jsuch %s.png")


def test_output_that_cannot_be_written_is_a_failure(convert):
    assert "cannot write" in convert.refusal("--pattern=on", "-o", "/nonexistent/out.png")
    assert run("sh", "-c", '"$0" models >/dev/full', DMDCTL, check=False).returncode == 1


def test_scan_of_a_named_daemon_does_not_fall_back():
    result = run(DMDCTL, "scan", *NOWHERE, check=False)
    assert result.returncode == 1 and "cannot connect" in result.stderr


@pytest.mark.skipif(Path("/var/lib/dmdd/dmdd.sock").exists(), reason="this host has a real daemon")
def test_scan_without_a_daemon_runs_the_dmdd_beside_it(tmp_path):
    shutil.copy(DMDCTL, tmp_path)
    (tmp_path / "dmdd").write_text('#!/bin/sh\necho "# asked to $1"\n')
    (tmp_path / "dmdd").chmod(0o755)
    result = run(tmp_path / "dmdctl", "scan", env={"LD_LIBRARY_PATH": str(BUILD / "clients/c")})
    assert result.stdout == "# asked to --scan\n"
