import contextlib
import signal

import pytest
from ctl import Converter
from harness import Daemon
from wire import Client


@pytest.fixture
def start_daemon():
    """Starts daemons, with the arguments of Daemon, and stops them after the test."""
    with contextlib.ExitStack() as stack:
        yield lambda *arguments, **options: stack.enter_context(Daemon(*arguments, **options))


@pytest.fixture
def daemon(start_daemon):
    """A simulated DLP9500 on the real clock."""
    return start_daemon()


@pytest.fixture
def connect():
    """Makes bare clients, with the arguments of Client.remote, and closes them after the test."""
    with contextlib.ExitStack() as stack:
        yield lambda *arguments, **options: stack.enter_context(Client.remote(*arguments, **options))


@pytest.fixture
def dmd(daemon, connect):
    """A bare client that holds the daemon's device."""
    client = connect(daemon)
    client.acquire()
    return client


@pytest.fixture
def convert(tmp_path):
    return Converter(tmp_path)


def pytest_configure():
    """A shell's background job ignores Ctrl-C, and so would the programs that the tests send it to."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_unconfigure(config):
    """Ends the output with one line that a program can read."""
    reporter = config.pluginmanager.get_plugin("terminalreporter")
    if reporter and not hasattr(config, "workerinput"):
        passed, failed, errors = (len(reporter.stats.get(kind, [])) for kind in ("passed", "failed", "error"))
        reporter.write_line(f"{passed} passed, {failed + errors} failed")
