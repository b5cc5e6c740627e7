"""Moves whole messages over a socket, on a thread of its own.

No other thread touches the socket. So Ctrl-C cannot cut a message in two, and a program that is busy or
asleep still reads its events and renews its leases.
"""

import contextlib
import selectors
import socket
import ssl
import threading
import time
from collections import deque
from typing import Protocol

from google.protobuf.message import DecodeError

from ..errors import DeniedError, DmdError, ProtocolError, UnreachableError
from .schema import Message, pb

_SLICE_BYTES = 1 << 19  # a write shows no headway until all of it has gone
_WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class Listener(Protocol):
    """Called on the link's thread."""

    def on_message(self, message: Message) -> None: ...

    def on_turn(self) -> float:
        """Called after each spell of reading and writing. Gives the most seconds until the next call."""

    def on_end(self, cause: DmdError) -> None: ...


class Link:
    def __init__(self, connection: socket.socket, listener: Listener) -> None:
        self.queued_bytes = 0
        self.sent_bytes = 0
        self.alive_at = time.monotonic()
        self._socket = connection
        self._listener = listener
        self._outbox: deque[memoryview] = deque()
        self._inbox = bytearray()
        self._scratch = memoryview(bytearray(1 << 16))
        self._closing = False
        self._bell, self._ringer = socket.socketpair()
        for each in (connection, self._bell, self._ringer):
            each.setblocking(False)
        self._thread = threading.Thread(target=self._run, name="dmdclient", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def send(self, data: bytes) -> None:
        """Never waits. The caller keeps two threads from doing this at once."""
        framed = memoryview(len(data).to_bytes(4, "big") + data)
        self.queued_bytes += len(framed)
        self._outbox.append(framed)
        self._ring()

    def close(self) -> None:
        self._closing = True
        self._ring()
        if threading.current_thread() is not self._thread:
            self._thread.join(1)

    def _ring(self) -> None:
        with contextlib.suppress(OSError):  # it is ringing already, or the link has ended
            self._ringer.send(b"!")

    def _run(self) -> None:
        cause: DmdError = UnreachableError("the connection has been closed; connect again")
        try:
            self._serve()
        except DmdError as error:
            cause = error
        except DecodeError:
            cause = ProtocolError("the other side does not speak dmdd's protocol; check the address")
        except OSError as error:
            cause = _explain(error)
        finally:
            with contextlib.suppress(OSError):
                self._socket.shutdown(socket.SHUT_RDWR)  # a forked child may have it open too
            for each in (self._socket, self._bell, self._ringer):
                each.close()
            self._listener.on_end(cause)

    def _serve(self) -> None:
        with selectors.DefaultSelector() as selector:
            selector.register(self._bell, selectors.EVENT_READ)
            selector.register(self._socket, selectors.EVENT_READ)
            while not self._closing:
                self._read()  # first, since a goodbye says more than the write that it breaks
                blocked = not self._write()
                patience = self._listener.on_turn()
                selector.modify(
                    self._socket, selectors.EVENT_READ | (selectors.EVENT_WRITE if blocked else 0)
                )
                for key, ready in selector.select(0 if self._outbox and not blocked else patience):
                    if key.fileobj is self._bell:
                        self._bell.recv(4096)
                    elif ready & selectors.EVENT_WRITE:
                        self.alive_at = time.monotonic()  # a slow link is draining, with our ping behind

    def _write(self) -> bool:
        """Sends about a slice. False if the socket is full."""
        goal = self.sent_bytes + _SLICE_BYTES
        while self._outbox and self.sent_bytes < goal:
            data = self._outbox[0]
            try:
                count = self._socket.send(data[:_SLICE_BYTES])
            except _WOULD_BLOCK:
                return False
            except OSError:
                self._read()
                raise
            self.sent_bytes += count
            if count == len(data):
                self._outbox.popleft()
            else:
                self._outbox[0] = data[count:]
        return True

    def _read(self) -> None:
        while True:
            try:
                count = self._socket.recv_into(self._scratch)
            except _WOULD_BLOCK:
                return
            if not count:
                raise UnreachableError("the daemon closed the connection; see its log, and connect again")
            self.alive_at = time.monotonic()
            self._inbox += self._scratch[:count]
            self._deliver()

    def _deliver(self) -> None:
        inbox = self._inbox
        while len(inbox) >= 4 and len(inbox) >= (end := 4 + int.from_bytes(inbox[:4], "big")):
            message = pb.ServerMessage.FromString(bytes(inbox[4:end]))
            del inbox[:end]
            self._listener.on_message(message)


def _explain(error: OSError) -> DmdError:
    if isinstance(error, ssl.SSLError) and "ALERT" in (error.reason or ""):
        return DeniedError(
            f"the daemon refused this key ({error.reason}); get a new one with `dmdctl key add`"
        )
    return UnreachableError(
        f"the connection broke ({error.strerror or error}); check the daemon and the network"
    )
