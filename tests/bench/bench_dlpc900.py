"""Bytes and time to load a DLP6500, on an emulated board."""

import numpy as np
from dlpc900_images import measure, shuffled
from figures import report
from testbed import REAL_FRAME_NS, Testbed
from wire import MS, Client, S, pb
from workloads import SETS

SHUFFLES = 3
MOST_BYTES = {"gray_code": 20_000, "raster": 19_000}
LINK_BYTES_A_SECOND = 63_000


def count_bytes(name, planes, in_order):
    mixed = [measure(shuffled(planes, seed), "bytes") for seed in range(SHUFFLES)]
    worst = max(mixed, key=lambda result: result["bytes"] / result["greedy_bytes"])
    for label, result in ((name, in_order), (f"{name}, worst of {SHUFFLES} shuffles", worst)):
        target = f"<= {MOST_BYTES[name]}" if name in MOST_BYTES else "<= 1x"
        report(f"{label}, beside greedy", result["bytes"], "bytes", result["greedy_bytes"], target)


def compare_encoders(name, times):
    rate = 1e9 / times["vector_ns"]
    scalar = 1e9 / (times["scalar_pack_ns"] + times["scalar_encode_ns"])
    report(f"{name}: pack and encode, beside scalar", rate, "sets/s", scalar, ">= 5x")
    report("  the same, beside scalar encoding alone", rate, "sets/s", 1e9 / times["scalar_encode_ns"])


def four_hundred(planes):
    """All different: the set again and again, each time shifted, and each pattern marked with its number."""
    passes = range(-(-400 // len(planes)))
    many = np.concatenate([np.roll(planes, (7 * shift, shift), axis=(1, 2)) for shift in passes])[:400]
    many[:, 0, 0], many[:, 0, 1] = np.divmod(np.arange(400), 256)
    return many


def time_planning(sets):
    for model, padding in (("dlp6500", (0, 0)), ("dlp670s", (520, 100))):
        times = {}
        for name, planes in sets.items():
            many = np.pad(four_hundred(planes), [(0, 0), (0, padding[0]), (0, padding[1])], mode="wrap")
            times[name] = measure(many, "plan", model)["plan_ns"] / S
        for label, name in (("fastest", min(times, key=times.get)), ("slowest", max(times, key=times.get))):
            report(f"plan 400 patterns, {model}, {label} ({name})", times[name], "s", target="< 1")


def load(dmd, planes, exposure_ns=MS):
    shape = {"columns": 1920, "rows": 1080, "depth": 1, "encoding": pb.ENCODING_RAW}
    patterns = [dmd.call("put_pattern", data=plane.tobytes(), **shape) for plane in planes]
    return dmd.call("load", sequence={"patterns": patterns, "exposure_ns": [exposure_ns]})


def use_the_bus(board, dmd, sets):
    load(dmd, sets["noise"][:1] * 0)  # so that the change of mode is not counted
    board("pace", REAL_FRAME_NS)
    before = board("bus")
    plan = load(dmd, sets["spots"])
    used, missed = (board("bus")[key] - before[key] for key in ("used_frames", "missed_frames"))
    report(f"spots: USB frames missed, of {used:,}", missed, "frames", target="<= 0")
    report(
        "spots: whole load, beside the link's rate",
        plan.load_bytes * S / plan.load_ns,
        "bytes/s",
        LINK_BYTES_A_SECOND,
    )
    board("pace", 0)
    again = 0
    for planes in sets.values():
        load(dmd, planes)
        again += load(dmd, planes, 2 * MS).load_bytes + load(dmd, shuffled(planes, 0)).load_bytes
    report("every set again, retimed and then shuffled", again, "bytes", target="<= 0")


def main():
    sets = {name: np.packbits(make(), axis=-1) for name, make in SETS.items()}
    results = {name: measure(planes, "encode") for name, planes in sets.items()}
    for name, planes in sets.items():
        count_bytes(name, planes, results[name])
    for name, times in results.items():
        compare_encoders(name, times)
    time_planning(sets)
    with Testbed("dlp6500") as testbed:
        testbed.boards[0]("plug")
        with testbed.daemon() as daemon, Client.local(daemon) as dmd:
            dmd.socket.settimeout(None)
            dmd.acquire()
            use_the_bus(testbed.boards[0], dmd, sets)
