"""What the SCPI gateway and the web console share."""

from dataclasses import dataclass

LOOPBACK = "127.0.0.1"


@dataclass(frozen=True)
class Target:
    """What the command line names. The rest comes from the environment."""

    server: str | None
    key: str | None
    socket: str | None
    device: str | None
