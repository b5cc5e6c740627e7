"""One playing of a picture, a sequence or a stream."""

from __future__ import annotations

import contextlib
import threading
import time
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from . import records
from ._pictures.request import Request
from ._pictures.sources import Pictures, as_stored
from ._store import Stored
from ._wire.codec import Encoder
from ._wire.connection import Call
from ._wire.schema import Message, pb, read, read_error, word
from .errors import DmdError, FaultError, LimitError, TimedOutError, WrongStateError

if TYPE_CHECKING:
    from ._lease import Lease

_BATCH_BYTES = 128 * 1024
_BATCH_FRAMES = 16  # these take time to compress, during which the daemon could run dry
_BATCH_IDS = 256


class Run:
    """`plan` is the timing as applied, and `started` the daemon's report when it took the run on.

    `patterns` are those that it shows, with their hashes; a stream has none.
    """

    def __init__(self, lease: Lease, call: Call, plan: Message, ids: Iterable[bytes] = ()) -> None:
        assert call.fate
        self.patterns = Stored(tuple(ids))
        self.started = read(records.RunReport, call.reply.started.run)
        self.plan = read(records.Plan, plan)
        self.gapless: bool = call.reply.started.gapless
        self._lease = lease
        self._fate = call.fate

    def __repr__(self) -> str:
        outcome = word(self._fate.ended, "outcome") if self._fate.ended else "pending"
        return f"<{type(self).__name__} {self.started.id} on {self._lease.name!r}: {outcome}>"

    @property
    def done(self) -> bool:
        """Whether `wait` would return or raise at once."""
        return self._fate.ended is not None or not self._lease.held

    def wait(self, timeout_s: float | None = None) -> records.RunReport:
        """Waits until it has completed, or was stopped or replaced. Raises if it was parked or failed."""
        lease = self._lease
        if not lease._connection.wait(lambda: self._fate.ended, timeout_s, lease._tenure):
            raise TimedOutError(f"the run has not ended in {timeout_s:g} s; wait again, or stop it")
        ended = self._fate.ended
        report = read(records.RunReport, ended)
        if report.outcome in ("parked", "failed"):
            lease.hold(1 if report.outcome == "parked" else 0)  # raises, and the lease's end says more
        if ended.HasField("error"):
            error = read_error(ended.error)
            if isinstance(error, TimedOutError):  # from us, that must mean that waiting longer may help
                error = (LimitError if report.outcome == "underrun" else FaultError)(str(error))
            raise error
        return report


class Stream(Run):
    """A run whose frames you write. Leaving its `with` block waits for the last; an exception stops it."""

    def __init__(self, lease: Lease, call: Call, request: Request, write_timeout_s: float | None) -> None:
        super().__init__(lease, call, call.reply.started.plan)
        self._written = 0
        self._window: int = call.reply.started.credit
        self._request = request
        self._write_timeout_s = write_timeout_s
        self._encoder = Encoder()
        self._writing = threading.Lock()
        self._closed = False

    @property
    def written(self) -> int:
        """How many frames have been sent."""
        return self._written

    def __enter__(self) -> Stream:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        try:
            if not failure:
                self.close()
                self.wait()
        finally:
            if not self.done:
                with contextlib.suppress(DmdError):
                    self._lease.stop()

    def write(self, pictures: Pictures) -> None:
        """Sends one frame or many, and waits while the daemon has no room. A generator may be endless.

        Full scale comes from the first write that is not black. Each item of a generator counts as a write.
        """
        with self._writing:
            for part in pictures if isinstance(pictures, Iterator) else [pictures]:
                if (stored := as_stored(part)) is not None:
                    self._request.require_no_conversion("stored patterns")
                    self._send_all(({"pattern_id": each} for each in stored.ids), _BATCH_IDS)
                else:
                    patterns = self._request.convert(part)
                    self._send_all((self._encoder.encode(each.rows()) for each in patterns), _BATCH_FRAMES)

    def close(self) -> None:
        """Says that no more frames will come. `wait` then waits for the last to be shown."""
        with self._writing:
            if not self._closed and not self.done:
                self._send([], end=True)
            self._closed = True

    def _send_all(self, frames: Iterator[dict[str, Any]], most: int) -> None:
        # A share of the window at most, so that the daemon can play one batch while the next is made.
        most = min(most, max(self._window // 4, 1))
        most_bytes = min(_BATCH_BYTES, self._lease._connection.greeting.max_message_bytes // 4)
        batch: list[dict[str, Any]] = []
        size = room = 0
        for frame in frames:
            room = room if batch else self._await_room()
            batch.append(frame)
            size += len(frame.get("data") or frame["pattern_id"])
            if len(batch) >= min(most, room) or size >= most_bytes:
                self._send(batch)
                batch, size = [], 0
        if batch:
            self._send(batch)

    def _await_room(self) -> int:
        lease, fate = self._lease, self._fate
        lease._tenure.check()
        if not lease._connection.wait(
            lambda: fate.credit > self._written or fate.ended, self._patience_s(), lease._tenure
        ):
            raise TimedOutError(
                "the stream has had no room for too long; check that it is not paused or waiting for a "
                "trigger, or give a longer write_timeout_s"
            )
        if fate.ended or self._closed:
            outcome = self.wait().outcome if fate.ended else "closed"
            raise WrongStateError(f"the stream has ended ({outcome}); open another")
        lease._connection.wait_for_socket(lease._tenure)
        return fate.credit - self._written

    def _patience_s(self) -> float:
        if self._write_timeout_s is not None:
            return self._write_timeout_s
        until_start_s = max(self.started.start_at_ns / 1e9 - time.time(), 0)
        return self._lease._connection.timeout_s + self._window * self._lease._longest_step_s + until_start_s

    def _send(self, frames: list[dict[str, Any]], end: bool = False) -> None:
        request = pb.Request(device=self._lease.name, lease=self._lease._tenure.id)
        write = request.write_stream
        write.run, write.position, write.end = self.started.id, self._written, end
        for frame in frames:
            write.frames.add(**frame)
        self._lease._connection.post(request)
        self._written += len(frames)
