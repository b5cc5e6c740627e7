"""Runs `dmdclient web`, and Debian's Chromium to look at it."""

import contextlib
import shutil
import subprocess
import sys

from harness import PATIENCE_S, ROOT, clean_environment
from playwright.sync_api import sync_playwright


@contextlib.contextmanager
def chromium():
    with sync_playwright() as playwright:
        # Tabs in the background are to be slowed as they are for a user.
        usual = ["--disable-background-timer-throttling", "--disable-renderer-backgrounding"]
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), ignore_default_args=usual)


class Console(contextlib.ExitStack):
    def __init__(self, daemon, key=None):
        super().__init__()
        command = [sys.executable, "-m", "dmdclient", "web", "--no-browser"]
        command += ["--server", daemon.address, "--key", key or daemon.key()]
        env = clean_environment() | {"PYTHONPATH": str(ROOT / "clients/python/src")}
        self.log = daemon.folder / "console.log"
        with self.log.open("w") as log:
            self.process = subprocess.Popen(command, env=env, stdout=subprocess.PIPE, stderr=log, text=True)
        self.enter_context(self.process)
        self.callback(self.process.kill)
        self.faults = []

    def next_link(self):
        return self.process.stdout.readline().split()[-1]

    def open(self, browser):
        context = self.enter_context(browser.new_context(viewport={"width": 1280, "height": 760}))
        context.set_default_timeout(PATIENCE_S * 1000)
        page = context.new_page()
        page.on("pageerror", self.faults.append)
        page.goto(self.next_link())
        page.wait_for_selector("#state[data-state]")
        return page
