import contextlib

import pytest
from harness import Daemon


@pytest.fixture
def start_daemon():
    """Starts daemons, with the arguments of Daemon, and stops them after the test."""
    with contextlib.ExitStack() as stack:
        yield lambda *arguments, **options: stack.enter_context(Daemon(*arguments, **options))


@pytest.fixture
def daemon(start_daemon):
    """A simulated DLP9500 on the real clock."""
    return start_daemon()


def pytest_unconfigure(config):
    """Ends the output with one line that a program can read."""
    reporter = config.pluginmanager.get_plugin("terminalreporter")
    if reporter and not hasattr(config, "workerinput"):
        passed, failed, errors = (len(reporter.stats.get(kind, [])) for kind in ("passed", "failed", "error"))
        reporter.write_line(f"{passed} passed, {failed + errors} failed")
