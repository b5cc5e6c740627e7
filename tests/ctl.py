"""Helps to test dmdctl: files to give it, and ways to watch it."""

import os
import select
import subprocess
import time

import numpy as np
from harness import DMDCTL, PATIENCE_S, clean_environment, run
from PIL import Image

SHAPE = (768, 1024)  # of the smallest DMD, the DLP5500, which keeps the tests quick


def save(path, array, **options):
    if path.suffix == ".npy":
        np.save(path, array)
    else:
        Image.fromarray(array).save(path, **options)
    return path


def read_png(path):
    with Image.open(path) as image:
        return np.array(image)


class Converter:
    """Runs `dmdctl convert` on a file, or on an array or bytes, which it saves first."""

    def __init__(self, folder):
        self.folder = folder
        self.said = ""

    def run(self, source, *options, model="dlp5500", **how):
        if isinstance(source, np.ndarray):
            source = save(self.folder / "array.npy", source)
        elif isinstance(source, bytes):
            (self.folder / "bytes").write_bytes(source)
            source = self.folder / "bytes"
        result = run(
            DMDCTL, "convert", source, "--model", model, "-o", self.folder / "out.png", *options, **how
        )
        self.said = result.stderr
        return result

    def __call__(self, source, *options, **how):
        self.run(source, *options, **how)
        return read_png(self.folder / "out.png")

    def corner(self, source, shape, *options):
        """The grey levels of a small picture."""
        return self(source, "--place", "0,0", "--depth", 8, *options)[: shape[0], : shape[1]]

    def refusal(self, source, *options, **how):
        result = self.run(source, *options, check=False, **how)
        assert result.returncode == 1, result.stderr
        assert result.stderr.splitlines()[-1].startswith("dmdctl: ")
        return result.stderr


class Running:
    """A dmdctl that is left running, with its standard streams in our hands."""

    def __init__(self, *arguments, **options):
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        self.process = subprocess.Popen(
            [DMDCTL, *map(str, arguments)], env=clean_environment(), bufsize=0, **streams | options
        )
        self.seen = {"stdout": "", "stderr": ""}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with self.process:
            self.process.kill()

    def expect(self, text, stream="stderr"):
        pipe, deadline = getattr(self.process, stream), time.monotonic() + PATIENCE_S
        while text not in self.seen[stream]:
            ready = select.select([pipe], [], [], max(deadline - time.monotonic(), 0))[0]
            more = os.read(pipe.fileno(), 65536) if ready else b""
            assert more, f"{text!r} never came in {self.seen}"
            self.seen[stream] += more.decode(errors="replace")
        return self

    def type(self, line):
        self.process.stdin.write(line.encode() + b"\n")

    def finish(self, signal=None):
        """Returns the exit status. `seen` then has all that it wrote."""
        if signal:
            self.process.send_signal(signal)
        status = self.process.wait(PATIENCE_S)
        for stream in self.seen:
            self.seen[stream] += getattr(self.process, stream).read().decode(errors="replace")
        assert "Sanitizer" not in self.seen["stderr"] and "runtime error" not in self.seen["stderr"]
        return status
