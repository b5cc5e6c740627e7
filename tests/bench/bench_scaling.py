"""Ten times the job, beside the usual job: processor time and memory should grow at most as much."""

import contextlib
import ctypes
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from figures import memory_mb, report
from harness import DMDCTL, Daemon, run
from holdings import save
from wire import US, Client, key_for, numbered, pb, tls_context

# A tenth more is allowed for noise and for the processor's caches. Quadratic growth would give 100.
TARGET = "<= 11x"
ROUNDS = 3
USAGE_OF_CHILD = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6)
"""


def pictures(count):
    return (numbered(number) for number in range(count))


def play_patterns(daemon, client, count):
    client.acquire()
    assert client.ended(client.play(pictures(count), exposure_ns=[100 * US])).steps_shown == count


def play_steps(daemon, client, count):
    client.acquire()
    steps = {"order": np.arange(count) % 10, "exposure_ns": 100 * US + np.arange(count) % 7 * US}
    assert client.ended(client.play(pictures(10), **steps)).steps_shown == count


def serve_watchers(daemon, client, count):
    context = tls_context(key_for(daemon))
    with contextlib.ExitStack() as stack:
        watchers = [stack.enter_context(Client.remote(daemon, context=context)) for _ in range(count)]
        for watcher in watchers:
            watcher.call("watch")
        client.acquire()
        for picture in pictures(20):
            client.show(picture)
        client.call("release")
        for watcher in watchers:
            watcher.event("state", state=pb.STATE_PARKED)


def keep_by_name(daemon, client, count):
    for number in range(count):
        own = [numbered(10 * number + each, (16, 16)) for each in range(10)]
        save(client, f"set {number}", patterns={"ids": [client.put(picture) for picture in own]})
    assert len(client.call("list_saved").entries) == count
    for number in range(count):
        client.call("recall", name=f"set {number}")
        client.call("delete_saved", name=f"set {number}")


def processor_seconds(process):
    clock = ctypes.c_int()
    assert ctypes.CDLL(None).clock_getcpuclockid(process.pid, ctypes.byref(clock)) == 0
    return time.clock_gettime(clock.value)


def in_daemon(job):
    """The job's cost to a fresh daemon, beyond that of starting it."""

    def measure(count):
        with Daemon("dlp9500", "clock = virtual") as daemon, Client.local(daemon) as client:
            client.call("get_care")  # it has then finished starting
            seconds, megabytes = processor_seconds(daemon.process), memory_mb(daemon, "VmRSS")
            job(daemon, client, count)
            client.call("get_care")  # and has counted the wear
            return processor_seconds(daemon.process) - seconds, memory_mb(daemon, "VmHWM") - megabytes

    return measure


def read_sequence_file(count):
    """Each line is in another letter case than its file, which dmdctl then has to look for."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for number in range(count):
            (folder / f"frame {number}.pbm").write_bytes(b"P1 1 1 0")
        (folder / "list").write_text("Normal Mode\n" + "".join(f"FRAME {n}.PBM\n" for n in range(count)))
        options = ["--frame", 0, "--place", "0,0", "--model", "dlp5500", "-o", folder / "out.png"]
        usage = run(sys.executable, "-c", USAGE_OF_CHILD, DMDCTL, "convert", folder / "list", *options)
    return [float(figure) for figure in usage.stdout.split()]


JOBS = [
    ("patterns", 400, in_daemon(play_patterns)),
    ("steps", 100_000, in_daemon(play_steps)),
    ("watching clients", 25, in_daemon(serve_watchers)),
    ("saved sets", 100, in_daemon(keep_by_name)),
    ("files in a sequence file", 400, read_sequence_file),
]


def main():
    for name, usual, measure in JOBS:
        small, large = np.median([[measure(usual), measure(10 * usual)] for _ in range(ROUNDS)], axis=0)
        label = f"{10 * usual:,} {name}, beside {usual:,}"
        report(f"{label}: time", large[0] * 1000, "ms", small[0] * 1000, TARGET)
        report(f"{label}: memory", large[1], "MB", small[1], TARGET)
