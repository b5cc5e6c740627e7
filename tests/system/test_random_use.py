"""Any order of requests, triggers, drops and faults ends parked, and shows nothing after a park."""

import contextlib
import random
import time

import pytest
from harness import wait_for
from wire import MS, US, Client, encode, numbered, pb, to_planes

FRAME = {"encoding": pb.ENCODING_LZ4, "data": encode(to_planes(numbered(9)), pb.ENCODING_LZ4)}


def random_sequence(dice, patterns):
    return {
        "patterns": dice.sample(patterns, dice.randint(1, 3)),
        "exposure_ns": [dice.choice([1, 200 * US, MS, 3 * MS, 25 * MS])],
        "dark_ns": [dice.choice([0, 0, 200 * US])],
        **dice.choice([{}, {"repeat": 3}, {"forever": True}]),
        "playback": {"trigger_in": {"mode": dice.choice([0, 0, 1, 2])}, "hold_last": dice.random() < 0.2},
    }


def random_request(dice, client, patterns):
    """Sends one, without waiting for its reply. Some will be refused."""
    stream = max((r.started.run.id for r in client.replies.values() if r.started.credit), default=0)
    kind, fields = dice.choice(
        [
            ("show", {"sequence": {"patterns": [dice.choice(patterns)]}}),
            ("load", {"sequence": random_sequence(dice, patterns)}),
            ("enqueue", {"sequence": random_sequence(dice, patterns)}),
            ("enqueue", {"sequence": random_sequence(dice, patterns)}),
            ("start", {"start_at_ns": dice.choice([0, 0, time.time_ns() + 3 * MS])}),
            ("control", {"action": dice.randint(1, 7)}),
            ("control", {"action": dice.randint(1, 7)}),
            ("simulate", {"action": pb.SIM_PULSE, "count": 3, "duration_ns": MS}),
            ("open_stream", {"exposure_ns": MS, "underrun": dice.randint(0, 2)}),
            ("write_stream", {"run": stream, "frames": [FRAME] * 3, "end": dice.random() < 0.5}),
            ("get_snapshot", {}),
            ("cancel", {}),
        ]
    )
    client.send(kind, **fields)


def end_somehow(dice, holder, admin):
    how = dice.choice(["close", "release", "park", "garbage", "take over", "lapse", "fail", "unplug"])
    if how == "close":
        holder.close()
    elif how == "release":
        holder.send("release")
    elif how == "park":
        admin.send("park")
    elif how == "garbage":
        holder.socket.sendall(b"\xff" * 4)
    elif how == "take over":
        admin.acquire(take_over=True)
        admin.send("release")
    elif how != "lapse":
        admin.simulate(how, duration_ns=50 * MS)
        with contextlib.suppress(Exception):
            admin.call("park")
    return how


@pytest.mark.parametrize(("seed", "model"), enumerate(["dlp9500", "dlp9500", "dlp6500", "dlp781ne"]))
def test_random_use(start_daemon, connect, seed, model):
    dice = random.Random(seed)
    daemon = start_daemon(model, dice.choice(["", "link_rate = 200MB"]))
    admin = connect(daemon, "boss", "admin")
    patterns = [admin.put(numbered(number)) for number in range(4)]
    admin.call("watch")
    for _ in range(25):
        with Client.remote(daemon) as holder:
            holder.acquire(250 * MS)
            for _ in range(dice.randint(0, 25)):
                random_request(dice, holder, patterns)
                if dice.random() < 0.4:
                    time.sleep(dice.random() / 300)
                    holder.call("ping")
            how = end_somehow(dice, holder, admin)
            wait_for(lambda: admin.status().state == pb.STATE_PARKED, f"the park after '{how}'")
            admin.simulate("record")
            with contextlib.suppress(OSError):
                for _ in range(8):
                    random_request(dice, holder, patterns)
            time.sleep(0.01)
            trace = admin.trace()
            assert (trace["parked"], trace["exposing"], daemon.panel()) == ([(0, 1)], [(0, 0)], "parked")
    started = [event.run_started.id for event in admin.events if event.HasField("run_started")]
    ended = [event.run_ended.id for event in admin.events if event.HasField("run_ended")]
    assert started and set(started) <= set(ended) and len(set(ended)) == len(ended)
