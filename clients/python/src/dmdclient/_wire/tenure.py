"""What a connection knows of one lease. The connection's lock guards it."""

from dataclasses import dataclass

from ..errors import LeaseLostError
from .schema import Message, word

_GIL_HINT = (
    ". A thread renews the lease, so either the network or this process stood still: a native call that "
    "holds the GIL for longer than the lease will lose it, and so will a debugger. Give a longer lease_s"
)


@dataclass
class Fate:
    """What the daemon has said of one run since it began."""

    credit: int = 0
    ended: Message = None


class Tenure:
    def __init__(self, granted: Message) -> None:
        self.id: int = granted.id
        self.device: str = granted.device.name
        self.duration_s: float = granted.duration_ns / 1e9
        self.loss: tuple[str, str] | None = None
        self.loss_is_known = False  # the user has been told of it, or asked for it
        self._fates: dict[int, Fate] = {}

    def check(self) -> None:
        if self.loss:
            self.loss_is_known = True
            raise LeaseLostError(*self.loss)

    def end(self, cause: str, detail: str) -> None:
        hint = _GIL_HINT if cause == "lease-lapsed" else ""
        self.loss = self.loss or (f"the lease on '{self.device}' has ended ({cause}): {detail}{hint}", cause)

    def follow(self, started: Message) -> Fate:
        """A short run can end before the reply that announces it."""
        fate = self._fates.setdefault(started.run.id, Fate())
        fate.credit = max(fate.credit, started.credit)
        if fate.ended:
            del self._fates[started.run.id]
        return fate

    def apply(self, event: Message) -> None:
        kind = event.WhichOneof("kind")
        if kind == "lease_ended" and event.lease_ended.lease == self.id:
            self.end(word(event.lease_ended, "cause"), event.lease_ended.detail)
        elif kind == "credit" and (fate := self._fates.get(event.credit.run)):
            fate.credit = max(fate.credit, event.credit.limit)
        elif kind == "run_ended" and event.run_ended.id in self._fates:
            self._fates.pop(event.run_ended.id).ended = event.run_ended
        elif kind == "run_ended":
            self._fates[event.run_ended.id] = Fate(ended=event.run_ended)
