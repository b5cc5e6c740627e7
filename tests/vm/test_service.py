"""The packages, installed in a machine where dmdd runs as the sandboxed service and drives a USB gadget.

The tests share one machine, and run in order. The times that they print are for docs/safety.md.
"""

import hashlib
import io
import json
import signal
import time

import numpy as np
import pytest
from harness import run, wait_for
from PIL import Image
from vm.machine import PACKAGES, PATIENCE_S, Machine
from wire import numbered

PICTURE = numbered(5)
OVER_TLS = "DMDD_SERVER=127.0.0.1 DMDD_KEY=/root/pc.pem"
INSTALL = "dpkg -i /opt/*.deb"


def as_png(image):
    file = io.BytesIO()
    Image.fromarray(image * 255).save(file, "png")
    return file.getvalue()


@pytest.fixture(scope="module")
def vm():
    with Machine({"/opt/picture.png": as_png(PICTURE)}) as machine:
        machine.run(INSTALL)
        yield machine


@pytest.fixture(autouse=True)
def show_journal(request):
    yield
    if "vm" in request.fixturenames and (machine := request.getfixturevalue("vm")).process.poll() is None:
        print(machine.run("journalctl -n 25 -o short-monotonic"))
        assert machine.board("status")["violation"] == ""


@pytest.fixture
def tell(capsys):
    def say(what, nanoseconds):
        with capsys.disabled():
            print(f"\n{what}: {nanoseconds / 1e9:.2f} s", end=" ")

    return say


def eventually(condition, what):
    return wait_for(lambda: condition() or time.sleep(0.2), what, PATIENCE_S)


def service(vm, name):
    return vm.run(f"systemctl show dmdd --value -p {name}")


def wait_until_parked_and_serving(vm):
    eventually(lambda: '"parked"' in vm.run("dmdctl status --json", check=False), "the daemon to say parked")


def play(vm):
    """Leaves a client playing over TLS, and returns its process id."""
    wait_until_parked_and_serving(vm)
    command = "dmdctl play /opt/picture.png --exposure 50ms --repeat forever --lease 20s"
    client = vm.run(f"{OVER_TLS} {command} >/run/client.log 2>&1 & echo $!")
    eventually(lambda: '"playing"' in vm.run("dmdctl status --json"), "the run to start")
    assert vm.board("status")["panel"] == "tilted"
    return client


def time_to_park(vm, since):
    eventually(lambda: vm.board("status")["panel"] == "parked", "the board to be parked")
    status = vm.board("status")
    assert status["standbys"] == 0 and status["parked_at_ns"] > since["now_ns"]
    return status["parked_at_ns"] - since["now_ns"]


def test_lintian_finds_no_error():
    run("lintian", "--fail-on", "error", *PACKAGES.glob("*.deb"), timeout=PATIENCE_S)


def test_untouched_it_runs_on_loopback_and_says_how_to_add_a_device(vm):
    assert (service(vm, "ActiveState"), service(vm, "UnitFileState")) == ("active", "enabled")
    assert "add a [device NAME] section" in service(vm, "StatusText")
    assert "listening on 127.0.0.1:7367" in vm.run("journalctl -u dmdd -o cat")
    assert vm.run(f"ps -o user= {service(vm, 'MainPID')}") == "dmdd"
    vm.run("systemd-analyze security --threshold=20 dmdd")


def test_a_scanned_board_is_added_by_a_reload(vm):
    assert vm.board("plug")
    eventually(
        lambda: "usbhid" in vm.run("readlink /sys/bus/usb/devices/1-1:1.0/driver", check=False), "usbhid"
    )
    vm.run("udevadm settle")
    assert vm.run("stat -c '%G %a' /dev/bus/usb/001/002") == "dmdd 660"
    assert "\nmodel = dlp6500" in vm.run("dmdctl scan | tee -a /etc/dmdd/dmdd.conf")
    vm.run("sed -i '/^power_down_after/d' /etc/dmdd/dmdd.conf; systemctl reload dmdd", check=False)
    assert vm.status != 0 and "must set power_down_after" in vm.run("journalctl -u dmdd -o cat")
    vm.run("echo 'power_down_after = never' >>/etc/dmdd/dmdd.conf; systemctl reload dmdd")
    wait_until_parked_and_serving(vm)
    assert vm.board("status")["panel"] == "parked"
    assert service(vm, "StatusText").endswith(": parked")
    assert vm.run(f"ps -L -o cls=,rtprio=,comm= {service(vm, 'MainPID')} | grep -m 1 device").split()[:2] == [
        "FF",
        "10",
    ]


def test_it_plays_for_a_tls_client_and_parks_when_that_is_killed(vm, tell):
    vm.run("dmdctl key add pc --role operator >/root/pc.pem")
    client = play(vm)
    vm.board("mirrors", "/run/mirrors", 0)
    assert vm.run("md5sum </run/mirrors").split()[0] == hashlib.md5(np.ascontiguousarray(PICTURE)).hexdigest()
    tell("client killed, to park", time_to_park(vm, vm.board("kill", int(signal.SIGKILL), client)))


def test_the_journal_says_who_held_it_what_it_was_asked_and_why_it_parked(vm):
    wait_until_parked_and_serving(vm)
    vm.run("journalctl --sync")
    entries = [json.loads(line) for line in vm.run("journalctl -u dmdd -o json DMDD_CLIENT=pc").splitlines()]
    story = "\n".join(entry["MESSAGE"] for entry in entries)
    assert story.index("held by pc") < story.index("pc loads 1 steps") < story.index("pc's connection closed")
    assert (entries[-1]["DMDD_STATE"], entries[-1]["DMDD_CAUSE"]) == ("parked", "disconnected")


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGSTOP], ids=lambda blow: blow.name)
def test_systemd_parks_for_a_daemon_that_is_dead_or_frozen(vm, tell, blow):
    play(vm)
    daemon = service(vm, "MainPID")
    tell(f"dmdd sent {blow.name}, to park", time_to_park(vm, vm.board("kill", int(blow), daemon)))
    eventually(lambda: service(vm, "MainPID") not in ("0", daemon), "a new daemon")


def test_stopping_the_service_parks_and_does_not_power_down(vm, tell):
    play(vm)
    parks = vm.board("status")["parks"]
    since = vm.board("kill", 0)
    vm.run("systemctl stop dmdd")
    tell("systemctl stop, to the park by ExecStopPost", time_to_park(vm, since))
    assert vm.board("status")["parks"] > parks and service(vm, "Result") == "success"
    assert "the daemon is stopping" in vm.run("cat /run/client.log; systemctl start dmdd")


def test_a_board_that_is_replugged_comes_back_parked(vm, tell):
    play(vm)
    daemon = service(vm, "MainPID")
    assert vm.board("unplug")
    eventually(lambda: "offline" in service(vm, "StatusText"), "the device to be offline")
    tell("plugged in again, to park", time_to_park(vm, vm.board("plug")))
    wait_until_parked_and_serving(vm)
    assert service(vm, "MainPID") == daemon


def test_it_parks_before_the_host_sleeps(vm):
    play(vm)
    assert "Parking the mirrors" in vm.run("systemd-inhibit --list")
    # The kernel goes as far as freezing every process, and then wakes by itself.
    vm.run("echo freezer >/sys/power/pm_test; systemctl suspend")
    eventually(
        lambda: "returned from sleep" in vm.run("journalctl -u systemd-suspend -o cat"), "the host to wake"
    )
    story = vm.run("journalctl -u dmdd -u systemd-suspend -o cat")
    assert story.index("parked: the host is going to sleep") < story.index("Entering sleep state")
    eventually(
        lambda: "Parking the mirrors" in vm.run("systemd-inhibit --list"), "the lock to be taken again"
    )


def test_an_upgrade_keeps_keys_patterns_and_configuration(vm):
    vm.run(f"{OVER_TLS} dmdctl save mine /opt/picture.png")
    before = vm.run("cat /etc/dmdd/dmdd.conf"), service(vm, "MainPID")
    newer = "dpkg-deb -R /opt/dmdd_*.deb /run/new && sed -i 's/^Version: .*/&.1/' /run/new/DEBIAN/control"
    vm.run(f"{newer} && dpkg-deb -Znone -b /run/new /run/new.deb && dpkg -i /run/new.deb")
    assert vm.run("cat /etc/dmdd/dmdd.conf") == before[0] and service(vm, "MainPID") != before[1]
    assert "mine" in vm.run(f"{OVER_TLS} dmdctl list")
    assert vm.board("status")["standbys"] == 0


def test_a_client_starts_the_service_through_its_socket(vm):
    vm.run("systemctl stop dmdd && systemctl start dmdd.socket")
    assert service(vm, "ActiveState") == "inactive"
    assert "parked" in vm.run(f"{OVER_TLS} dmdctl status --timeout 60s")


def test_a_shutdown_powers_the_board_down_and_waits_for_it(vm, tell):
    play(vm)
    vm.run("systemd-run --on-active=1 --timer-property=AccuracySec=100ms systemctl poweroff")
    eventually(lambda: vm.board("status")["panel"] == "standby", "standby")
    began = time.monotonic()
    while status := vm.board("status"):
        assert (status["panel"], status["violation"]) == ("standby", "")
        time.sleep(1)
    assert vm.process.wait(PATIENCE_S) == 0
    tell("standby, to the host's power going", (waited := time.monotonic() - began) * 1e9)
    assert waited >= 122
