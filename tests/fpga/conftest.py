import contextlib

import pytest
from card import Card
from wire import Client


@pytest.fixture
def card():
    with Card() as card:
        yield card


@pytest.fixture
def drive(card):
    """Starts a daemon on the card, with the given keys in its section, and gives a client of it."""
    with contextlib.ExitStack() as stack:

        def start(acquire=True, **options):
            daemon = stack.enter_context(card.daemon(**options))
            client = stack.enter_context(Client.remote(daemon))
            client.daemon = daemon
            if acquire:
                client.acquire()
            return client

        yield start


@pytest.fixture
def dmd(drive):
    return drive()
