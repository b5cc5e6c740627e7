"""Two network namespaces of the test's own, joined by a cable that can be pulled."""

import contextlib
import ctypes
import os

from harness import run

CLONE_NEWNET = 0x40000000
NEAR_ADDRESS, FAR_ADDRESS = "192.0.2.1", "192.0.2.2"

libc = ctypes.CDLL(None, use_errno=True)


def check(result):
    if result != 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def enter_new_namespace():
    check(libc.unshare(CLONE_NEWNET))
    return os.open("/proc/thread-self/ns/net", os.O_RDONLY)


class Hosts:
    """Moves this thread into the near one for good. They have no names, and so go with the process."""

    def __init__(self):
        self.far = enter_new_namespace()
        self.near = enter_new_namespace()
        far_path = f"/proc/{os.getpid()}/fd/{self.far}"
        run("ip", "link", "add", "cable", "type", "veth", "peer", "name", "cable", "netns", far_path)
        self._set_up(NEAR_ADDRESS)
        with self.on_far_host():
            self._set_up(FAR_ADDRESS)

    @staticmethod
    def _set_up(address):
        run("ip", "address", "add", f"{address}/30", "dev", "cable")
        for link in "lo", "cable":
            run("ip", "link", "set", link, "up")

    @contextlib.contextmanager
    def on_far_host(self):
        """Sockets and processes that are made meanwhile stay there."""
        check(libc.setns(self.far, CLONE_NEWNET))
        try:
            yield
        finally:
            check(libc.setns(self.near, CLONE_NEWNET))

    def set_cable(self, state):
        """`state` is "up" or "down"."""
        with self.on_far_host():
            run("ip", "link", "set", "cable", state)
