"""What the benchmarks share: running their programs, and printing a figure beside its baseline."""

import json
import operator
import statistics
from pathlib import Path

import numpy as np
from harness import BUILD, run
from wire import key_for
from workloads import SETS

ROUNDS = 5
COMPARISONS = {"<": operator.lt, "<=": operator.le, ">=": operator.ge}


def program(name, *arguments, daemon=None):
    """Runs one of this folder's programs, as a client of `daemon` if one is given."""
    env = daemon and {"DMDD_SERVER": daemon.address, "DMDD_KEY": str(key_for(daemon))}
    return json.loads(run(BUILD / "tests/bench" / name, *arguments, env=env, timeout=300).stdout)


def bare_tls(daemon, mode):
    """Seconds a round trip for "echo"; 1080p frames a second for "pipe"."""
    return program("bare-tls", key_for(daemon), mode, {"echo": 10000, "pipe": 3000}[mode])


def side_by_side(*measurements):
    """The median of each, taken by turns so that a busy spell of the machine touches them all."""
    rounds = [[measure() for measure in measurements] for _ in range(ROUNDS)]
    return [statistics.median(values) for values in zip(*rounds, strict=True)]


def number(value):
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def report(name, value, unit, baseline=None, target=""):
    """Prints one row. A target such as "<= 2x" is for the ratio, and one such as "< 15" for the value."""
    ratio = value / baseline if baseline else None
    verdict = ""
    if target:
        comparison, limit = target.split()
        met = COMPARISONS[comparison](ratio if limit.endswith("x") else value, float(limit.rstrip("x")))
        verdict = f"target {target}: {'met' if met else 'MISSED'}"
    beside = f"{ratio:.3g}x of {number(baseline)}" if baseline else ""
    print(f"  {name:<52}{number(value):>10} {unit:<9}{beside:<22}{verdict}".rstrip(), flush=True)


def memory_mb(daemon, measure):
    """VmRSS is the daemon's resident memory now, and VmHWM the most that it has been."""
    lines = Path(f"/proc/{daemon.process.pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(measure)) * 1024 / 1e6


def packed_file(folder, name):
    """Writes a workload's planes, end to end."""
    path = folder / f"{name}.planes"
    np.packbits(SETS[name](), axis=2).tofile(path)
    return path
