"""The devices that the conformance suite runs against: a daemon, and a view of the hardware behind it."""

import contextlib
import functools

import numpy as np
from harness import Daemon
from screen import DLP4500_MODE, Screen, pattern_in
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


class CabledRig(EmulatedRig):
    """A USB controller that takes its pictures from an emulated graphics card."""

    def __init__(self, daemon, board, screen):
        super().__init__(daemon, board)
        self.screen = screen

    def mirrors(self):
        status = self.board("status")
        lit = status["panel"] == "tilted" and status["running"]
        return pattern_in(self.screen.pixels(), status["entries"][0]) if lit else None


@contextlib.contextmanager
def cabled(model, mode, options=""):
    with Testbed(model) as testbed, Screen(mode) as screen:
        board = testbed.boards[0]
        board("plug")
        with testbed.daemon(board.section(options=f"connector = HDMI-A-1\n{options}"), screen) as daemon:
            yield CabledRig(daemon, board, screen)


class VideoRig:
    """The site's commands make and remove a file, which stands for the board's park input."""

    exposure_ns = 25_000_000

    def __init__(self, daemon, screen):
        self.daemon = daemon
        self.screen = screen

    def mirrors(self):
        pixels = self.screen.pixels()
        grey = pixels & 0xFF
        assert np.array_equal(pixels, grey * 0x010101)
        return grey // 255 if np.isin(grey, (0, 255)).all() else grey

    def is_parked(self):
        return (self.screen.folder / "parked").exists()


@contextlib.contextmanager
def video():
    with Screen() as screen:
        sign = screen.folder / "parked"
        with screen.daemon(f"park_command = /bin/touch {sign}\nunpark_command = /bin/rm {sign}") as daemon:
            yield VideoRig(daemon, screen)


# By name, a function that gives a context manager for a rig.
RIGS = {
    f"sim-{model}": functools.partial(simulator, model)
    for model in ("dlp9500", "dlp670s", "dlp4500", "dlp781ne")
}
RIGS |= {f"dlpc900-{model}": functools.partial(emulated_dlpc900, model) for model in ("dlp6500", "dlp670s")}
RIGS |= {"dlpc350": functools.partial(cabled, "dlp4500", DLP4500_MODE), "video": video}
