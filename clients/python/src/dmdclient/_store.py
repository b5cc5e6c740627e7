"""Patterns in the daemon's memory, and how they get there."""

import time
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from ._progress import Report
from ._wire.codec import Encoder, Pattern
from ._wire.connection import Call, Connection
from ._wire.schema import Message
from .errors import InvalidError
from .records import Progress

_PIECE_BYTES = 1 << 20  # small enough for pings and parks to get between
_PIECES_IN_FLIGHT = 8
ENVELOPE_BYTES = 256  # the most that a request adds to its data


@dataclass(frozen=True)
class Stored:
    """Patterns that the daemon has, to give in place of pictures. An index or a slice picks some of them.

    `ids` are their SHA-256 hashes. A recalled sequence also brings its settings, which keywords override.
    """

    ids: tuple[bytes, ...]
    _sequence: Message = field(default=None, compare=False)

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, index: int | slice) -> "Stored":
        return Stored(self.ids[index] if isinstance(index, slice) else (self.ids[index],))

    def __iter__(self) -> Iterator["Stored"]:
        return (Stored((each,)) for each in self.ids)

    def __repr__(self) -> str:
        return f"<Stored: {len(self)} patterns{', with settings' if self._sequence else ''}>"


class Upload:
    """Sends the patterns that the daemon lacks, in pieces, without waiting for each reply."""

    def __init__(self, connection: Connection, report: Report) -> None:
        self._connection = connection
        self._report = report
        allowance = connection.greeting.max_waiting_bytes // 2  # the rest is for other threads
        message_bytes = max(
            min(allowance, connection.greeting.max_message_bytes, _PIECE_BYTES), 2 * ENVELOPE_BYTES
        )
        self._piece_bytes = message_bytes - ENVELOPE_BYTES
        self._window = max(min(allowance // message_bytes, _PIECES_IN_FLIGHT), 1)
        self._in_flight: deque[tuple[Call, int, bytes | None]] = deque()
        self._encoder = Encoder()
        self._done_bytes = self._total_bytes = 0
        self._began_ns = time.monotonic_ns()

    def run(self, patterns: Sequence[Pattern]) -> Stored:
        ids = tuple(pattern.identify() for pattern in patterns)
        by_id = dict(zip(ids, patterns, strict=True))
        with self._connection.uploading:
            missing = list(self._find_missing(list(by_id)))
            self._total_bytes = sum(by_id[each].planes.size for each in missing)
            self._began_ns = time.monotonic_ns()
            for each in missing:
                self._send(by_id[each], each)
            while self._in_flight:
                self._finish_oldest()
        return Stored(ids)

    def _find_missing(self, ids: list[bytes]) -> Iterator[bytes]:
        most = self._piece_bytes // 64
        for start in range(0, len(ids), most):
            missing = self._connection.ask("find_missing", ids=ids[start : start + most])
            yield from (ids[start + position] for position in missing.positions)

    def _send(self, pattern: Pattern, pattern_id: bytes) -> None:
        depth, height, row_bytes = pattern.planes.shape
        rows, most = pattern.rows(), max(self._piece_bytes // row_bytes, 1)
        shape = {"columns": pattern.columns, "rows": height, "depth": depth}
        for first in range(0, len(rows), most):
            piece = rows[first : first + most]
            data = self._encoder.encode(piece)
            if len(self._in_flight) == self._window:
                self._finish_oldest()
            self._connection.wait_for_socket()
            call = self._connection.begin(
                "put_pattern", first_row=first, row_count=len(piece), **shape, **data
            )
            self._in_flight.append((call, piece.size, pattern_id if first + most >= len(rows) else None))

    def _finish_oldest(self) -> None:
        call, size, pattern_id = self._in_flight.popleft()
        if self._connection.finish(call) != pattern_id:
            raise InvalidError(
                "a picture changed on its way to the daemon; leave it alone until this returns"
            )
        self._done_bytes += size
        left_ns = (
            (time.monotonic_ns() - self._began_ns)
            * (self._total_bytes - self._done_bytes)
            // self._done_bytes
        )
        self._report(Progress(self._done_bytes, self._total_bytes, left_ns, "upload"))
