import re

from harness import ROOT, Daemon
from wire import key_for

SEQUENCE_FILE, KEY_FILE, COMMAND_LINE = range(3)
SEQUENCES = [
    "Normal Mode\na.bmp,1,105,0,7,0,1\nframes\\B,1.bmp,8,4046,105,1,1,0\n",
    'Normal Mode;;\r\n"A.BMP";1;105;0;7;0;1\r\n\r\na.bmp\r\n',
]
VALUES = {
    "patterns": "grid,off",
    "counts": "0,3-5,9-7",
    "threshold": "25%",
    "place": "-3,4",
    "durations": "1ms, 0.5us",
    "duration": "1.5 s",
    "repeat": "forever",
    "span": "0-71",
    "lights": "red+blue",
    "moment": "2030-01-31T14:00:00.5+01:00",
    "physical": "532nm",
    "address": "[::1]:7367",
}


def command_lines():
    table = (ROOT / "clients/dmdctl/options.c").read_text()
    for name, kind in re.findall(r'{"([\w-]+)", AT[^}]*?= value_(\w+)', table):
        yield f"--{name}\n{VALUES.get(kind, 1)}"
    yield "play\n--trigger=step\n--invert\n--then\n--no-invert\n--\n-a"


def seeds():
    with Daemon() as daemon:
        key = key_for(daemon).read_text()
    for encoding in "utf-8", "utf-8-sig", "utf-16":
        yield from (bytes([SEQUENCE_FILE]) + text.encode(encoding) for text in SEQUENCES)
        yield bytes([KEY_FILE]) + key.encode(encoding)
    yield bytes([KEY_FILE]) + key.replace("\n", " \r\n\r\n  ").encode()
    yield from (bytes([COMMAND_LINE]) + line.encode() for line in command_lines())
