"""The web console in headless Chromium, on the same computer as the daemon, at 1080p."""

import statistics
import time

import numpy as np
from browser import Console, chromium
from figures import packed_file, program, report, side_by_side
from harness import Daemon

import dmdclient

# Notes when each picture has been drawn and its frame is due on the screen.
NOTE_DRAWING = """() => {
    const draw = CanvasRenderingContext2D.prototype.drawImage;
    CanvasRenderingContext2D.prototype.drawImage = function (...details) {
        draw.apply(this, details);
        const lit = this.getImageData(this.canvas.width / 2, this.canvas.height / 2, 1, 1).data[0] > 90;
        requestAnimationFrame(() => { if (window.seen?.lit !== lit) window.seen = { lit, at: Date.now() }; });
    };
}"""
CHANGES = 40


def delays_ms(page, change):
    """`change(lit)` turns the middle of the mirrors on or off."""
    for number in range(CHANGES):
        time.sleep(0.1 + 0.001 * number)  # out of step with any polling
        lit, began = number % 2 == 0, time.time()
        change(lit)
        page.wait_for_function("lit => window.seen?.lit === lit", arg=lit, polling=50)
        yield page.evaluate("window.seen.at") - 1000 * began


def latency(browser):
    with (
        Daemon() as daemon,
        Console(daemon) as console,
        dmdclient.connect(daemon.address, daemon.key()) as server,
    ):
        page, dmd = console.open(browser), server.acquire()
        page.evaluate(NOTE_DRAWING)
        spot = dmdclient.patterns.spots(dmd, dmd.grid.center, 300)
        stored = dmd.upload([spot, ~spot])
        shown = list(delays_ms(page, lambda lit: dmd.show(stored[0 if lit else 1])))
        dmd.play(stored, exposure_us=100, repeat="forever", trigger="step", trigger_hold=True)
        stepped = list(delays_ms(page, lambda _: dmd.trigger()))
    for title, delays in ("from a show to the page", shown), ("from a trigger to the page", stepped):
        report(f"{title}, median", statistics.median(delays), "ms", target="< 100")
        report(f"{title}, p95", np.percentile(delays, 95), "ms", target="< 100")


def cost(browser):
    with Daemon(options="clock = virtual") as daemon, Console(daemon) as console:
        noise, page = packed_file(daemon.folder, "noise"), console.open(browser)
        address = page.url

        def rate(at):
            page.goto(at)
            time.sleep(0.5)
            return program("bench-client", "frames", 12000, noise, 56, daemon=daemon)

        alone, watched = side_by_side(lambda: rate("about:blank"), lambda: rate(address))
    report("a noise stream that is watched, beside one that is not", watched, "a second", alone, ">= 0.95x")


def main():
    with chromium() as browser:
        latency(browser)
        cost(browser)
