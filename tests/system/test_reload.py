"""Reading the configuration again while the daemon runs."""

import signal
import socket

import numpy as np
from harness import wait_for
from wire import Client, S, numbered, pb

PICTURE = numbered(2)
SECOND_DEVICE = "[device new]\nbackend = sim\nmodel = dlp6500\n"


def reload(daemon, change):
    """Returns what the daemon logged about it."""
    seen = len(daemon.log)
    daemon.config.write_text(change(daemon.config.read_text()))
    daemon.process.send_signal(signal.SIGHUP)
    return wait_for(lambda: "reloaded" in (news := daemon.log[seen:]) and news, "the reload")


def models(client):
    return {status.name: status.model for status in client.call("get_status").devices}


def test_policies_limits_and_new_devices_apply_without_disturbing_a_lease(daemon, dmd, connect):
    dmd.show(PICTURE)
    dmd.call("watch")
    reload(
        daemon,
        lambda text: text.replace("state =", "pattern_memory = 9MB\nstate =")
        + "max_detach = 1min\n"
        + SECOND_DEVICE,
    )
    dmd.event("state", state=pb.STATE_PARKED, cause=pb.CAUSE_START_UP)
    assert models(dmd) == {"main": "dlp9500", "new": "dlp6500"}
    assert dmd.call("get_status").pattern_budget_bytes == 9_000_000
    dmd.device = "main"
    assert dmd.call("release", detach_ns=30 * S).detached
    assert np.array_equal(dmd.mirrors(), PICTURE)
    connect(daemon, device="new").acquire()


def test_a_policy_reaches_the_devices_thread(daemon, connect):
    reload(daemon, lambda text: text + "power_down_after = 0\n")
    wait_for(lambda: daemon.panel() == "off")


def test_a_change_to_a_held_device_waits_for_its_lease_to_end(daemon, dmd):
    assert "waits until bench" in reload(
        daemon, lambda text: text.replace("dlp9500", "dlp6500") + "flip_x = yes\n"
    )
    dmd.show(PICTURE)
    assert np.array_equal(dmd.mirrors(), PICTURE)
    dmd.call("release")
    wait_for(lambda: (status := dmd.status()).model == "dlp6500" and status.state == pb.STATE_PARKED)
    assert dmd.acquire().id == 2
    dmd.show(PICTURE)
    assert np.array_equal(dmd.mirrors(), np.fliplr(PICTURE))


def test_a_removed_device_goes_once_it_is_parked(daemon, dmd, connect):
    dmd.show(PICTURE)
    reload(daemon, lambda text: text.split("[device")[0])
    other = connect(daemon)
    assert models(other) == {"main": "dlp9500"}
    dmd.close()
    wait_for(lambda: models(other) == {})
    assert daemon.panel() == "parked"


def test_a_bad_file_changes_nothing(daemon, dmd, connect):
    good = daemon.config.read_text()
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for bad, cause in [
            (good + "flipx = yes\n", "dmdd.conf:"),
            (good.replace("/state", "/other"), "restart"),
            (good.replace(":0", f":{taken.getsockname()[1]}"), "already in use"),
        ]:
            news = reload(daemon, lambda _, bad=bad: bad + SECOND_DEVICE)
            assert cause in news and "nothing has changed" in news
    dmd.show(PICTURE)
    port = int(daemon.log.rsplit("listening on 127.0.0.1:", 1)[1].split()[0])
    assert models(connect(daemon, address=("127.0.0.1", port))) == {"main": "dlp9500"}


def test_the_address_can_change_while_clients_stay(daemon, dmd):
    news = reload(daemon, lambda text: text.replace("127.0.0.1:0", "127.0.0.2:0"))
    with Client.remote(daemon, address=("127.0.0.2", int(news.split("127.0.0.2:")[1].split()[0]))) as client:
        assert client.status().owner == "bench"
    with socket.socket() as old:
        assert old.connect_ex(("127.0.0.1", daemon.port)) != 0
    dmd.show(PICTURE)
