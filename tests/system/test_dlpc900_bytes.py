"""Byte counts are exact, so unlike times they can be tested."""

import numpy as np
import pytest
from dlpc900_images import measure, shuffled
from workloads import SETS

# What TI's encoder gives for 24 patterns an image in the order of the set, and any lower aim of our own.
BYTES = {
    "gray_code": (6_220_848, 20_000),
    "raster": (32_242, 19_000),
    "spots": (104_441, None),
    "hadamard": (31_376, None),
    "gratings": (6_220_848, None),
    "noise": (6_220_848, None),
}


@pytest.mark.parametrize("name", SETS)
def test_the_planner_never_sends_more_than_the_greedy_encoder(name):
    from_ti, aim = BYTES[name]
    planes = np.packbits(SETS[name](), axis=-1)
    in_order, mixed = measure(planes, "bytes"), measure(shuffled(planes, 1), "bytes")
    assert in_order["greedy_bytes"] == from_ti
    for result in (in_order, mixed):
        assert result["bytes"] <= (aim or result["greedy_bytes"])
