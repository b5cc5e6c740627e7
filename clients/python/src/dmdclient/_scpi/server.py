"""Accepts SCPI connections. One thread reads each and another obeys, so a hang-up is seen at once."""

import contextlib
import queue
import socket
import sys
import threading

from .. import DmdError
from .._gateway import LOOPBACK, Target
from .commands import obey
from .instrument import Instrument
from .status import ScpiError
from .syntax import HangUpError, Unit, read_message

_MOST_CONNECTIONS = 32
_MOST_WAITING = 4096
_NAP_S = 0.5  # on Windows, Ctrl-C is noticed only between waits
_LAST_WORDS_S = 0.2


class _Session(threading.Thread):
    def __init__(self, client: socket.socket, target: Target) -> None:
        super().__init__(daemon=True)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._client = client
        self._instrument = Instrument(target)
        self._messages: queue.SimpleQueue[list[Unit] | None] = queue.SimpleQueue()

    def run(self) -> None:
        obeying = threading.Thread(target=self._obey_all, daemon=True)
        obeying.start()
        try:
            with contextlib.suppress(EOFError, OSError), self._client.makefile("rb") as stream:
                while self._messages.qsize() < _MOST_WAITING:
                    self._messages.put(read_message(stream))
                raise HangUpError(f"{_MOST_WAITING} messages wait; read the answers, or pace it with *OPC?")
        except HangUpError as error:
            print(f"dmdclient: hung up on a client: {error}", file=sys.stderr)
        finally:
            self._messages.put(None)
            obeying.join(_LAST_WORDS_S)  # a client may send PARK, or a query, and close its side at once
            self.park()
            self._hang_up()
            obeying.join()
            self.park()  # its last commands may have connected
            self._client.close()

    def park(self) -> None:
        self._instrument.close()

    def _hang_up(self) -> None:
        with contextlib.suppress(OSError):
            self._client.shutdown(socket.SHUT_RDWR)

    def _obey_all(self) -> None:
        try:
            with contextlib.suppress(OSError):
                while (message := self._next_message()) is not None:
                    if answers := self._obey(message):
                        self._answer(b";".join(answers) + b"\n")
        finally:
            self._hang_up()

    def _answer(self, data: bytes) -> None:
        """A program that hangs with a long answer unread must not keep the mirrors for ever."""
        limit_s = min(self._instrument.settings.timeout_s, threading.TIMEOUT_MAX)
        watchdog = threading.Timer(limit_s, self._hang_up)
        watchdog.daemon = True
        watchdog.start()
        try:
            self._client.sendall(data)
        finally:
            watchdog.cancel()

    def _next_message(self) -> list[Unit] | None:
        """An open socket does not prove that its program is alive, so silence ends the lease."""
        it = self._instrument
        while True:
            try:
                return self._messages.get(timeout=min(it.settings.timeout_s, threading.TIMEOUT_MAX))
            except queue.Empty:
                if it.holds_lease:
                    silence = f"the mirrors were parked after {it.settings.timeout_s:g} s with no command"
                    it.report(ScpiError(-203, f"{silence}; poll, or raise LEASe:TIMeout"))
                    with contextlib.suppress(DmdError):
                        it.release()

    def _obey(self, message: list[Unit]) -> list[bytes]:
        """An error ends the message, since what follows may count on what failed."""
        answers, path = [], ""
        try:
            for unit in message:
                self._instrument.catch_up()
                if unit.flaw:
                    raise unit.flaw
                header = unit.header.removeprefix(":") if unit.header[0] in ":*" else path + unit.header
                path = path if header.startswith("*") else header[: header.rfind(":") + 1]
                if (answer := obey(self._instrument, header, unit.parameters)) is not None:
                    answers.append(answer)
        except (ScpiError, DmdError) as error:
            self._instrument.report(error)
        return answers


def serve_scpi(target: Target, port: int) -> None:
    sessions: list[_Session] = []
    with socket.create_server((LOOPBACK, port)) as listener:
        listener.settimeout(_NAP_S)
        print(f"TCPIP::{LOOPBACK}::{listener.getsockname()[1]}::SOCKET", flush=True)
        try:
            while True:
                with contextlib.suppress(TimeoutError, ConnectionError):
                    client, _ = listener.accept()
                    sessions = [each for each in sessions if each.is_alive()]
                    if len(sessions) < _MOST_CONNECTIONS:
                        sessions.append(_Session(client, target))
                        sessions[-1].start()
                    else:
                        client.close()
        finally:
            for session in sessions:
                session.park()
