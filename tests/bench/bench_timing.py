"""Pacing and scheduled starts, on the real clock."""

import statistics
import time

from figures import report
from harness import Daemon
from wire import MS, Client, S, numbered


def holder(daemon, **timing):
    client = Client.remote(daemon)
    client.acquire()
    client.load([numbered(1), numbered(2)], **timing)
    return client


def lateness_of_a_long_run(daemon):
    """By when the device's thread really got to the end, and not by the time that the run was due to end."""
    with holder(daemon, repeat=5000) as client:
        start = time.time_ns() + 50 * MS
        client.call("start", start_at_ns=start)
        while not (event := client.receive().event).HasField("run_ended"):
            pass
        assert event.run_ended.steps_shown == 10000
        return (event.at_ns - start - 10 * S) / 1000


def start_differences(daemons, count):
    with holder(daemons[0]) as first, holder(daemons[1]) as second:
        for _ in range(count):
            start = time.time_ns() + 30 * MS
            runs = [(client, client.call("start", start_at_ns=start).run) for client in (first, second)]
            times = [client.ended(run).started_at_ns for client, run in runs]
            yield abs(times[0] - times[1]) / 1000


def main():
    with Daemon() as one, Daemon() as other:
        report("10,000 steps at 1 kHz end late by", lateness_of_a_long_run(one), "us", target="< 1000")
        apart = statistics.median(start_differences([one, other], 101))
        report("two daemons start apart by, median", apart, "us", target="< 200")
