"""The devices that the conformance suite runs against: a daemon, and a view of the hardware behind it."""

import contextlib
import functools

from harness import Daemon
from testbed import Testbed
from wire import Client


class SimRig:
    """Every rig has what this one has. `mirrors` and `is_parked` ask the hardware, not the daemon."""

    def __init__(self, daemon, exposure_ns):
        self.daemon = daemon
        self.exposure_ns = exposure_ns  # a short one that the device can do exactly, at any depth

    def mirrors(self):
        """The grey levels on the mirrors, as rows x columns."""
        with Client.local(self.daemon) as bench:
            return bench.mirrors()

    def is_parked(self):
        return self.daemon.panel() == "parked"

    def pulse(self):
        """One pulse on the trigger input."""
        with Client.local(self.daemon) as bench:
            bench.simulate("pulse")


@contextlib.contextmanager
def simulator(model):
    with Daemon(model) as daemon:
        yield SimRig(daemon, 25_000_000)


class EmulatedRig:
    def __init__(self, daemon, board):
        self.daemon = daemon
        self.board = board
        self.exposure_ns = 25_000_000

    def mirrors(self):
        return self.board.mirrors()

    def is_parked(self):
        return self.board["panel"] == "parked"

    def pulse(self):
        self.board("pulse")


@contextlib.contextmanager
def emulated_dlpc900(model):
    with Testbed(model) as testbed:
        testbed.boards[0]("plug")
        with testbed.daemon() as daemon:
            yield EmulatedRig(daemon, testbed.boards[0])


# By name, a function that gives a context manager for a rig.
RIGS = {
    f"sim-{model}": functools.partial(simulator, model)
    for model in ("dlp9500", "dlp670s", "dlp4500", "dlp781ne")
}
RIGS |= {f"dlpc900-{model}": functools.partial(emulated_dlpc900, model) for model in ("dlp6500", "dlp670s")}
