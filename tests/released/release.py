"""The record of one release."""

import shutil
from pathlib import Path

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from wire import Client, tls_context

HERE = Path(__file__).parent
SIMULATOR = "dlp5500", "clock = virtual"


class Release:
    def __init__(self, version):
        self.version = version
        self.folder = HERE / version
        files = descriptor_pb2.FileDescriptorSet.FromString((self.folder / "schema.binpb").read_bytes())
        self.schema = descriptor_pool.DescriptorPool().AddSerializedFile(files.file[0].SerializeToString())

    def parse(self, kind, data):
        """As a client of that release would, which knows of no later field."""
        return message_factory.GetMessageClass(self.schema.message_types_by_name[kind]).FromString(data)

    def restore(self, daemon):
        """Gives a daemon that is not running a copy of the state folder."""
        shutil.copytree(self.folder / "state", daemon.state, dirs_exist_ok=True)
        return daemon

    def connect(self, daemon, key):
        return Client.remote(daemon, context=tls_context(self.folder / f"keys/{key}.pem"))


def releases():
    return [Release(path.parent.name) for path in sorted(HERE.glob("*/schema.binpb"))]
