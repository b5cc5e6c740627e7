"""From a byte a pixel to bit planes, at 1080p."""

from figures import program, report


def main():
    rates = program("bench-planes")
    copy = rates.pop("memcpy")
    for name, rate in rates.items():
        report(
            f"{name}, beside memcpy", rate / 1e9, "GB/s", copy / 1e9, "" if "portable" in name else ">= 0.5x"
        )
