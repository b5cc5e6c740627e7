"""The suite that every backend must pass, on the emulated card."""

import pytest
from card import Card
from system.test_conformance import *  # noqa: F403


class CardRig:
    exposure_ns = 25_000_000

    def __init__(self, daemon, card):
        self.daemon = daemon
        self.card = card
        self.mirrors = card.mirrors

    def is_parked(self):
        return self.card["panel"] == "parked"

    def pulse(self):
        self.card("pulse", 1, 1000)


@pytest.fixture(scope="module")
def rig():
    with Card() as card, card.daemon() as daemon:
        yield CardRig(daemon, card)
