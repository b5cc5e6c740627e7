"""Reports each cmocka case as a pytest case, so that one run gives one count."""

import functools
import os
import re
import subprocess
from pathlib import Path

import pytest
from harness import BUILD

HERE = Path(__file__).parent
CASES = [
    (source.relative_to(HERE).with_suffix("").as_posix(), case)
    for source in sorted(HERE.rglob("test_*.c"))
    for case in re.findall(r"^TEST\((\w+)\)", source.read_text(), re.MULTILINE)
]


@functools.cache
def run_program(program):
    return subprocess.run(
        [BUILD / "tests/unit" / program],
        env=os.environ | {"CMOCKA_MESSAGE_OUTPUT": "TAP"},
        capture_output=True,
        text=True,
        errors="replace",
        timeout=240,
    )


@pytest.mark.parametrize(("program", "case"), CASES)
def test_cmocka(program, case):
    result = run_program(program)
    assert re.search(rf"^ok \d+ - {case}$", result.stdout, re.MULTILINE), result.stdout + result.stderr
    # A sanitizer reports at exit, after every case has passed.
    assert result.returncode == 0 or "\nnot ok" in result.stdout, result.stderr
