"""Caps on the memory and processor time of a process, which the kernel enforces."""

import json
import os

from harness import BUILD

OPTIONS = json.loads((BUILD / "meson-info/intro-buildoptions.json").read_text())
SANITIZERS = next(option["value"] for option in OPTIONS if option["name"] == "b_sanitize")
SANITIZED = SANITIZERS != "none"
# What a program needs in order to link with our library.
SANITIZER_FLAGS = [f"-fsanitize={SANITIZERS}"] if SANITIZED else []


def plain_cap(mebibytes, seconds):
    """The words to put before a command. Processor time does not grow when the machine is busy."""
    return ["prlimit", f"--data={mebibytes << 20}", f"--cpu={seconds}", "--stack=8388608"]


def cap(mebibytes, seconds):
    """For our own build. A sanitizer maps terabytes, so it is asked to watch what is resident instead."""
    if not SANITIZED:
        return plain_cap(mebibytes, seconds)
    limit = f"hard_rss_limit_mb={6 * mebibytes + 200}:quarantine_size_mb=16:allocator_may_return_null=1"
    options = [f"{name}={os.environ.get(name, '')}:{limit}" for name in ("ASAN_OPTIONS", "TSAN_OPTIONS")]
    return ["env", *options, "prlimit", f"--cpu={20 * seconds}"]
