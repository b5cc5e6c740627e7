"""The video backend as the sandboxed service, on the kernel's real DRM and qemu's display card.

The tests share one machine, and run in order.
"""

import io
import time

import numpy as np
import pytest
from harness import wait_for
from vm.machine import PATIENCE_S, Machine

GREY = np.random.default_rng(0).integers(0, 256, (1080, 1920), np.uint8)
SECTION = r"[device main]\nbackend = video\nmodel = dlp781ne\nconnector = Virtual-1\n"
WARNING = "console will come back"


@pytest.fixture(scope="module")
def vm():
    file = io.BytesIO()
    np.save(file, GREY)
    with Machine({"/opt/grey.npy": file.getvalue()}, kernel="drm_kms_helper.fbdev_emulation=0") as machine:
        machine.run("modprobe bochs && dpkg -i /opt/*.deb")
        machine.run(f"printf '{SECTION}' >>/etc/dmdd/dmdd.conf && systemctl restart dmdd")
        yield machine
        print(machine.run("journalctl -n 40"))


def eventually(condition, what):
    wait_for(lambda: condition() or time.sleep(0.2), what, PATIENCE_S)


def show(vm, *options):
    vm.run(f"setsid -f dmdctl show /opt/grey.npy --lease 60s {' '.join(options)} </dev/null >/dev/null 2>&1")
    eventually(lambda: vm.screen().any(), "the picture")


def go_dark(vm, command):
    vm.run(command)
    eventually(lambda: not vm.screen().any(), "black")


@pytest.mark.parametrize(
    ("option", "levels"),
    [("--depth 8", GREY), ("--threshold 128", (GREY >= 128) * 255)],
    ids=["grey", "binary"],
)
def test_every_bit_is_scanned_out_as_it_was_sent(vm, option, levels):
    eventually(lambda: "blanked" in vm.run("dmdctl status"), "the device")
    show(vm, option)
    assert np.array_equal(vm.screen(), np.dstack([levels] * 3))
    go_dark(vm, "pkill -KILL dmdctl")


def test_a_sequence_is_paced_and_ends_black(vm):
    assert "6 steps" in vm.run("dmdctl play --pattern on,cross --exposure 50ms --repeat 3")
    assert not vm.screen().any()


def test_the_picture_does_not_outlive_a_killed_daemon(vm):
    assert WARNING not in vm.run("journalctl -u dmdd")
    vm.run("systemctl stop dmdd; setsid -f dmdd --config /etc/dmdd/dmdd.conf </dev/null >/tmp/log 2>&1")
    eventually(lambda: "listening" in vm.run("cat /tmp/log"), "dmdd, with no systemd to park after it")
    show(vm)
    go_dark(vm, "pkill -KILL -x dmdd")


def test_a_console_that_would_come_back_is_warned_of(vm):
    vm.run("rmmod bochs && echo 1 >/sys/module/drm_kms_helper/parameters/fbdev_emulation && modprobe bochs")
    assert WARNING in vm.run("dmdd --config /etc/dmdd/dmdd.conf --park")
    vm.run("echo some words >/dev/tty0")
    eventually(lambda: vm.screen().any(), "the console")
