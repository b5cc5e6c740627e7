import re

from harness import ROOT

CARE = [
    "light = 2W, 532nm + 5mW/cm2, 780nm, 1cm2\nabsorptivity = 40%\npackage = fqd",
    "light = 3000lm",
    "temperature_sensor = client\nsensor_at = die\nsensor_timeout = 2s\nmax_temperature = 45C\n"
    "derating = 50%=70C, 100%=40C\noverheat_command = /bin/shutter 'close now'",
    "humidity_sensor = /a\nair_sensor = client\ncondition = undo\ncondition_after = 1min\ncondition_for = 1h",
    "clock = virtual\nlink_rate = 63 kB\nfile = a\nwear = no\nrotate = 180",
]


def documented():
    """Every setting that the manual or the example shows, so that new keys are fuzzed as they come."""
    example = (ROOT / "config/dmdd.conf").read_text()
    for section in re.split(r"\n(?=#?\[)", example):
        yield "\n".join(re.findall(r"^#?(\[.*|\w+ = .*)", section, re.MULTILINE))
    for page in sorted(ROOT.glob("docs/**/*.md")):
        yield from re.findall(r"^```\w*\n(\[d[^`]*)", page.read_text(), re.MULTILINE)
        for lights in re.findall(r"`([\d.]+ ?m?W[^`]*)`", page.read_text()):
            yield f"[device a]\nbackend = sim\nmodel = dlp670s\nlight = {lights}"


def seeds():
    yield from (text.encode() for text in documented())
    for model in "dlp9500", "dlp670s", "dlp4500", "dlp781ne":
        for keys in CARE:
            yield f"[device a]\nbackend = sim\nmodel = {model}\n{keys}\n".encode()
    yield (
        b"[device a]\nbackend=dlpc900\nmodel=dlp6500\npower_down_after=never\n"
        b"port=1-4.2\nled_ceiling=1,2,3\nled_polarity=normal\nstart_input=2"
    )
    yield b"[device a]\nbackend=fpga\nmodel=dlp9500\nreset_group=dual\nwaive=infrared"
    for encoding in "utf-16", "utf-8-sig":
        yield '[daemon]\r\nlisten = [::1]:1, host:2 ; both\r\nstate = "é"\r\n'.encode(encoding)
