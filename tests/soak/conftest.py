import pytest
from soak.hosts import Hosts


@pytest.fixture(scope="session")
def hosts():
    return Hosts()
