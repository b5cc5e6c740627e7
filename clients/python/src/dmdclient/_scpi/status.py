"""SCPI's error queue, and the status registers of IEEE 488.2."""

import threading
from collections import deque

from ..errors import DmdError

_TITLES = {
    -102: "Syntax error",
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -130: "Suffix error",
    -161: "Invalid block data",
    -200: "Execution error",
    -203: "Command protected",
    -211: "Trigger ignored",
    -221: "Settings conflict",
    -222: "Data out of range",
    -223: "Too much data",
    -224: "Illegal parameter value",
    -240: "Hardware error",
    -241: "Hardware missing",
    -350: "Queue overflow",
}
_NUMBERS = {
    -203: ("denied", "held", "no-lease"),
    -221: ("invalid", "unsupported", "wrong-state"),
    -222: ("limit",),
    -224: ("not-found", "exists"),
    -240: ("fault", "unsafe", "timeout", "protocol"),
    -241: ("connection", "offline"),
}
_QUEUE_LENGTH = 32
OPERATION_COMPLETE = 1
_EVENT_BITS = {1: 32, 2: 16, 3: 8}  # by the hundreds of an error's number


class ScpiError(Exception):
    def __init__(self, number: int, detail: str) -> None:
        super().__init__(detail)
        self.number = number


def quoted(text: str) -> str:
    """One line of ASCII, whatever the text."""
    plain = "".join(each if " " <= each <= "~" else "?" for each in text)
    return '"' + plain.replace('"', '""') + '"'


class Status:
    def __init__(self) -> None:
        self.errors: deque[str] = deque()
        self.notices: deque[str] = deque(maxlen=_QUEUE_LENGTH)
        self.event_enable = self.service_enable = 0
        self._events = 0
        self._lock = threading.RLock()

    def report(self, error: ScpiError | DmdError) -> None:
        if isinstance(error, ScpiError):
            number = error.number
        else:
            number = next((number for number, codes in _NUMBERS.items() if error.code in codes), -200)
        with self._lock:
            self.signal(_EVENT_BITS[-number // 100])
            if len(self.errors) < _QUEUE_LENGTH:
                self.errors.append(f"{number},{quoted(f'{_TITLES[number]};{error}'[:255])}")
            else:
                self.errors[-1] = f"-350,{quoted(_TITLES[-350])}"

    def signal(self, bits: int) -> None:
        with self._lock:
            self._events |= bits

    def take_error(self) -> str:
        with self._lock:
            return self.errors.popleft() if self.errors else '0,"No error"'

    def take_events(self) -> int:
        with self._lock:
            events, self._events = self._events, 0
        return events

    def clear(self) -> None:
        with self._lock:
            self.take_events()
            self.errors.clear()
            self.notices.clear()

    def byte(self) -> int:
        summary = (4 if self.errors else 0) | (32 if self._events & self.event_enable else 0)
        return summary | (64 if summary & self.service_enable else 0)
