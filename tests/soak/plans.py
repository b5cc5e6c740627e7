"""What each trial does. It follows from the seed and the trial's number alone."""

import random
from dataclasses import dataclass

from wire import MS, S

FAULT_WEIGHTS = {
    "kill": 200,
    "freeze": 200,
    "half-close": 200,
    "revoke": 180,
    "fail": 98,
    "unplug": 98,
    "stall": 4,
}
ACTIVITIES = ["upload", "run", "stream"]
CUT_EVERY = 50
DEVICE_FAULTS = ("fail", "unplug", "stall")
SILENCES = ("freeze", "cut")

# From docs/safety.md.
REOPEN_INTERVAL_NS = S
NO_SIGN_OF_LIFE_NS = 2 * S


@dataclass(frozen=True)
class Plan:
    number: int
    fault: str
    activity: str
    delay_ns: int  # from the first picture to the fault
    lease_ns: int
    trouble_ns: int  # how long a device's fault lasts
    reacquires: bool = False  # as no real client may, to show that the checks would notice

    @property
    def bound_ns(self):
        """From the fault to the park, as docs/safety.md states it."""
        if self.fault in SILENCES:
            return self.lease_ns
        if self.fault == "stall":
            return self.trouble_ns
        return self.trouble_ns + REOPEN_INTERVAL_NS if self.fault in DEVICE_FAULTS else 0


def plan_trial(seed, number):
    dice = random.Random(f"{seed}/{number}")
    fault = "cut" if number % CUT_EVERY == 0 else dice.choices(*zip(*FAULT_WEIGHTS.items(), strict=True))[0]
    return Plan(
        number,
        fault,
        activity=dice.choice(ACTIVITIES),
        delay_ns=dice.randrange(30 * MS),
        # Elsewhere a lease is too long to park the mirrors in the fault's stead.
        lease_ns=dice.randrange(50 * MS, 250 * MS) if fault in SILENCES else 60 * S,
        trouble_ns=dice.randrange(40 * MS, 110 * MS) + (NO_SIGN_OF_LIFE_NS + 500 * MS) * (fault == "stall"),
    )
