"""What the tests of the Python client share."""

import contextlib
import subprocess
import sys

import numpy as np
import wire
from ctl import SHAPE
from harness import ROOT, clean_environment

PACKAGE = ROOT / "clients/python"


def numbered(number, shape=SHAPE):
    return wire.numbered(number, shape).astype(bool)


def stack(count, shape=SHAPE):
    return np.array([numbered(number, shape) for number in range(count)])


def noise(*leading, seed=0):
    size = np.prod([*leading, *SHAPE]) // 8
    return (
        np.unpackbits(np.random.default_rng(seed).integers(0, 256, size, np.uint8))
        .reshape(*leading, *SHAPE)
        .view(bool)
    )


def environment(daemon=None):
    """For a Python of its own that finds the package, and the daemon."""
    found = {"DMDD_SERVER": daemon.address, "DMDD_KEY": str(daemon.key())} if daemon else {}
    return found | {"PYTHONPATH": str(PACKAGE / "src"), "OPENBLAS_NUM_THREADS": "1"}


@contextlib.contextmanager
def python(daemon, *arguments):
    """A Python that is left running."""
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [sys.executable, "-u", *map(str, arguments)]
    with subprocess.Popen(
        command, env=clean_environment() | environment(daemon), text=True, **streams
    ) as process:
        try:
            yield process
        finally:
            process.kill()
