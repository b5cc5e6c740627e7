"""A request's round trip, the time to park, and an idle daemon."""

import time
from pathlib import Path

import numpy as np
from figures import bare_tls, memory_mb, program, report, side_by_side
from harness import Daemon
from wire import MS, Client, frame, key_for, numbered, tls_context


def round_trips(daemon):
    bare, ping, status = side_by_side(
        lambda: bare_tls(daemon, "echo"),
        lambda: program("bench-client", "ping", 10000, daemon=daemon),
        lambda: program("bench-client", "status", 10000, daemon=daemon),
    )
    report("ping, beside a bare TLS echo", ping * 1e6, "us", bare * 1e6, "<= 2x")
    report("status, beside a bare TLS echo", status * 1e6, "us", bare * 1e6, "<= 2x")


def parked_at(daemon):
    """When the simulator's park was called, on the monotonic clock, as it noted in its file."""
    while (words := (daemon.state / "main.sim").read_text().split())[0] != "parked":
        time.sleep(0.002)
    return int(words[1])


def park_delays(daemon, count, lapse):
    """From just before the close, or from one lease after just before the last bytes were sent."""
    context = tls_context(key_for(daemon))
    with Client.local(daemon) as admin:
        sequence = admin.sequence([numbered(1)])
    for _ in range(count):
        with Client.remote(daemon, context=context) as client:
            client.acquire(50 * MS if lapse else 0)
            client.call("show", sequence=sequence)
            ping = frame(client.request("ping"))
            time.sleep(0.002)  # the daemon is asleep when a real client goes
            due = time.monotonic_ns() + 50 * MS * lapse
            client.socket.sendall(ping) if lapse else client.close()
            time.sleep(0.053 if lapse else 0.002)
            yield (parked_at(daemon) - due) / 1000


def sleep_delay():
    due = time.monotonic_ns() + 5 * MS
    time.sleep(0.005)
    return (time.monotonic_ns() - due) / 1000


def report_parks(cause, delays, target):
    """By turns with a plain sleep, whose lateness is what this machine takes to wake any thread."""
    median, p99 = np.percentile([(delay, sleep_delay()) for delay in delays], [50, 99], axis=0)
    report(f"{cause} to park, median, beside a sleep", median[0], "us", median[1])
    report(f"{cause} to park, p99, beside a sleep", p99[0], "us", p99[1], target)


def wake_ups(daemon):
    tasks = Path(f"/proc/{daemon.process.pid}/task").glob("*/status")
    return sum(
        int(line.split()[1])
        for task in tasks
        for line in task.read_text().splitlines()
        if "ctxt_switches" in line
    )


def main():
    with Daemon(options="wear = no") as daemon:
        round_trips(daemon)
        report_parks("closed connection", park_delays(daemon, 1000, False), "< 1000")
        report_parks("lapsed lease", park_delays(daemon, 500, True), "< 2000")
        time.sleep(1.5)
        before = wake_ups(daemon)
        time.sleep(3)
        report("wake-ups in 3 s, idle", wake_ups(daemon) - before, "", target="<= 0")
        report(
            "resident memory after all that, with no wear kept",
            memory_mb(daemon, "VmRSS"),
            "MB",
            target="< 15",
        )
