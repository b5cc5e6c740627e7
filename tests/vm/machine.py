"""Debian's kernel and real systemd under qemu, with no network. The test talks to it over serial ports."""

import json
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from harness import BUILD, ROOT, wait_for
from PIL import Image

IMAGE = ROOT / "build-vm"
PACKAGES = ROOT / "build/packages"
PATIENCE_S = 180  # the processor is emulated


class Machine:
    """`files` maps a path in the guest to its bytes. `kernel` is further words for its command line."""

    def __init__(self, files=None, kernel=""):
        self.folder = Path(tempfile.mkdtemp(prefix="dmdd-vm-"))
        self.files = files or {}
        self.kernel = kernel

    def _make_initrd(self):
        tree = self.folder / "tree"
        shutil.copytree(Path(__file__).with_name("guest"), tree)
        (tree / "opt").mkdir()
        for path in [*PACKAGES.glob("*.deb"), BUILD / "tests/emulators/dlpc900-gadget"]:
            shutil.copy(path, tree / "opt")
        for name, data in self.files.items():
            (tree / name.lstrip("/")).write_bytes(data)
        shutil.copy(IMAGE / "root.cpio", self.folder / "initrd")
        with open(self.folder / "initrd", "ab") as initrd:
            archive = "chmod -R a+rX,go-w . && find . -mindepth 1 | cpio --quiet -o -H newc -R 0:0"
            subprocess.run(archive, shell=True, cwd=tree, stdout=initrd, check=True)

    def _connect(self, name):
        with socket.socket(socket.AF_UNIX) as port:
            wait_for(lambda: port.connect_ex(str(self.folder / name)) == 0, "qemu to start")
            port.settimeout(PATIENCE_S)
            return port.makefile("rw", errors="replace")

    def __enter__(self):
        self._make_initrd()
        units = "systemd.wants=test-shell.service systemd.wants=test-board.service"
        command = [
            "qemu-system-x86_64",
            "-m",
            "2G",
            "-smp",
            "2",
            "-nic",
            "none",
            "-display",
            "none",
            "-no-reboot",
        ]
        command += ["-kernel", IMAGE / "vmlinuz", "-initrd", self.folder / "initrd"]
        command += ["-append", f"console=ttyS0 panic=-1 mitigations=off quiet {units} {self.kernel}"]
        command += ["-device", "VGA,vgamem_mb=64", "-qmp", f"unix:{self.folder}/monitor,server=on,wait=off"]
        command += ["-serial", f"file:{self.folder}/console"]
        for name in "shell", "board":
            command += ["-serial", f"unix:{self.folder}/{name},server=on,wait=off"]
        self.process = subprocess.Popen(command, stdin=subprocess.DEVNULL)
        try:
            self._shell, self._board = self._connect("shell"), self._connect("board")
            self._read_output()
            self._board.readline()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        print((self.folder / "console").read_text(errors="replace")[-5000:])
        shutil.rmtree(self.folder)

    def _read_output(self):
        lines = []
        while not (line := self._shell.readline()).startswith("END "):
            assert line, "the machine has gone"
            lines.append(line)
        return int(line.split()[1]), "".join(lines).strip()

    def run(self, command, check=True):
        """Runs a line of shell as root, and returns its output."""
        print(command, file=self._shell, flush=True)
        self.status, output = self._read_output()
        assert self.status == 0 or not check, f"{command}: {output}"
        return output

    def screen(self):
        """The pixels that the display card is scanning out, as rows x columns x colours."""
        path = self.folder / "screen.ppm"
        with self._connect("monitor") as monitor:
            for order in (
                {"execute": "qmp_capabilities"},
                {"execute": "screendump", "arguments": {"filename": str(path)}},
            ):
                print(json.dumps(order), file=monitor, flush=True)
                while "return" not in (answer := json.loads(monitor.readline())):
                    assert "error" not in answer, answer
        with Image.open(path) as image:
            return np.array(image)

    def board(self, *words):
        """Sends a line to tests/emulators/gadget.c. None if the machine has gone."""
        try:
            print(*words, file=self._board, flush=True)
            return json.loads(self._board.readline() or "null")
        except ConnectionError:
            return None
