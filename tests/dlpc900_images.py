"""Runs tests/bench/dlpc900_images.c, which plans and encodes with no daemon and no board."""

import json
import subprocess

import numpy as np
from harness import BUILD


def measure(planes, mode, model="dlp6500"):
    """`planes` are packed 1-bit patterns."""
    command = [BUILD / "tests/bench/dlpc900-images", model, mode]
    return json.loads(subprocess.check_output(command, input=planes.tobytes()))


def shuffled(planes, seed):
    return np.random.default_rng(seed).permutation(planes)
