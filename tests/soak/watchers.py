"""Clients that watch every device, and so must all be sent the very same bytes."""

import contextlib
import hashlib
import ssl
import struct

from wire import Client, key_for, pb, tls_context


class Watcher:
    def __init__(self, client):
        client.call("watch")
        client.socket.setblocking(False)
        self.socket = client.socket
        self.digest = hashlib.sha256()

    def read(self):
        data = bytearray()
        with contextlib.suppress(ssl.SSLWantReadError):
            while more := self.socket.recv(1 << 16):
                data += more
            raise AssertionError("a watcher was disconnected")
        self.digest.update(data)
        return data


class Watchers:
    def __init__(self, daemon, count):
        context = tls_context(key_for(daemon, "watcher", "observer"))
        self.all = [Watcher(Client.remote(daemon, context=context)) for _ in range(count)]
        self.unparsed = bytearray()
        self.events = self.lease_ends = 0

    def read(self):
        self.unparsed += self.all[0].read()
        for watcher in self.all[1:]:
            watcher.read()
        while len(self.unparsed) >= 4 and len(self.unparsed) >= (
            end := 4 + struct.unpack_from(">I", self.unparsed)[0]
        ):
            change = pb.ServerMessage.FromString(bytes(self.unparsed[4:end])).event.state
            del self.unparsed[:end]
            self.events += 1
            self.lease_ends += bool(change.cause and change.owner)

    def agree(self):
        self.read()
        return len({watcher.digest.digest() for watcher in self.all}) == 1

    def close(self):
        for watcher in self.all:
            watcher.socket.close()
