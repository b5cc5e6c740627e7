"""Every way that a client or the daemon can fail ends with the mirrors parked."""

import contextlib
import ctypes
import os
import signal
import time

import numpy as np
import pytest
from harness import DMDD, run, wait_for
from wire import MS, Client, GoodbyeError, S, frame, numbered, pb

PICTURE = numbered(7)


@pytest.fixture
def watcher(daemon, connect):
    client = connect(daemon, "watcher", "observer")
    client.call("watch")
    return client


def parked_by(watcher, cause):
    return watcher.event("state", state=pb.STATE_PARKED, cause=cause)


def test_it_starts_parked_and_has_no_snapshot(daemon, watcher):
    status = watcher.status()
    assert (status.state, status.cause, status.owner) == (pb.STATE_PARKED, pb.CAUSE_START_UP, "")
    assert "parked" in str(watcher.refusal("get_snapshot"))


def test_a_closed_connection_parks_and_says_whose(daemon, watcher, dmd):
    dmd.show(PICTURE)
    assert (daemon.panel(), watcher.status().owner) == ("tilted", "bench")
    before = time.time_ns()
    dmd.close()
    assert parked_by(watcher, pb.CAUSE_DISCONNECTED).owner == "bench"
    status = watcher.status()
    assert (daemon.panel(), status.owner) == ("parked", "")
    assert before <= status.changed_at_ns <= time.time_ns()
    wait_for(lambda: "main: parked: bench's connection closed" in daemon.log)


def test_a_black_picture_is_not_parked(daemon, dmd):
    dmd.show(np.zeros_like(PICTURE))
    assert daemon.panel() == "tilted"


def test_a_silent_client_loses_its_lease_for_good(daemon, watcher, connect):
    client = connect(daemon)
    sequence = client.sequence([PICTURE])
    lease = client.acquire(500 * MS)
    client.call("show", sequence=sequence)
    assert "500 ms" in parked_by(watcher, pb.CAUSE_LEASE_LAPSED).detail
    assert client.event("lease_ended").lease == lease.id
    error = client.refusal("show", sequence=sequence)
    assert error.code == pb.ERROR_NO_LEASE and "lapsed" in str(error)
    client.acquire()
    assert client.refusal("show", lease=lease.id, sequence=sequence).code == pb.ERROR_NO_LEASE
    assert daemon.panel() == "parked"


def test_dribbled_bytes_keep_a_lease_alive(daemon, connect):
    client = connect(daemon)
    sequence = client.sequence([PICTURE])
    client.acquire(S)
    for byte in frame(client.request("show", sequence=sequence)):
        client.socket.sendall(bytes([byte]))
        time.sleep(0.04)
    assert client.result(client.last_id).run.steps_shown == 1


@pytest.mark.parametrize("lease_ns", [50 * MS - 1, 60 * S + 1, 2**64 - 1])
def test_a_lease_out_of_range_is_refused_with_the_range(daemon, connect, lease_ns):
    assert "50 ms to 60 s" in str(connect(daemon).refusal("acquire", lease_ns=lease_ns))


def test_a_park_overtakes_a_load_and_nothing_behind_it_shows(start_daemon, connect):
    daemon = start_daemon(options="link_rate = 1kB")
    holder, other = connect(daemon), connect(daemon, "other")
    holder.acquire()
    sent = [holder.send("load", sequence=holder.sequence([PICTURE])), holder.send("start")]
    holder.event("progress")
    assert other.call("park").state == pb.STATE_PARKED
    for request in sent:
        with pytest.raises(Exception, match="parked on request by other"):
            holder.result(request)
    assert daemon.panel() == "parked"


@contextlib.contextmanager
def frozen_thread(thread_id):
    """Stops one thread of a process, as a debugger would, and lets the others run."""
    seize, interrupt, detach, all_threads = 0x4206, 0x4207, 17, 0x40000000
    ptrace = ctypes.CDLL(None, use_errno=True).ptrace
    ptrace.argtypes = [ctypes.c_long] * 4
    assert ptrace(seize, thread_id, 0, 0) == 0, os.strerror(ctypes.get_errno())
    try:
        ptrace(interrupt, thread_id, 0, 0)
        os.waitpid(thread_id, all_threads)
        yield
    finally:
        ptrace(detach, thread_id, 0, 0)


def test_the_device_thread_parks_while_the_loop_is_stalled(daemon, watcher, connect):
    client = connect(daemon)
    sequence = client.sequence([PICTURE])
    client.acquire(S)
    client.call("show", sequence=sequence)
    with frozen_thread(daemon.process.pid):
        assert daemon.panel() == "tilted"
        wait_for(lambda: client.send("ping") and daemon.panel() == "parked", "the park")
        late = client.send("show", sequence=sequence)
        time.sleep(0.2)
    parked_by(watcher, pb.CAUSE_LOOP_STALLED)
    with pytest.raises(Exception, match="stalled"):
        client.result(late)
    assert daemon.panel() == "parked"


def test_heartbeats_that_waited_out_a_frozen_daemon_do_not_revive_the_lease(daemon, connect):
    client = connect(daemon)
    sequence = client.sequence([PICTURE])
    client.acquire(500 * MS)
    client.call("show", sequence=sequence)
    daemon.process.send_signal(signal.SIGSTOP)
    for _ in range(8):
        client.send("ping")
        time.sleep(0.1)
    daemon.process.send_signal(signal.SIGCONT)
    client.event("lease_ended")
    wait_for(lambda: daemon.panel() == "parked")


def test_others_are_told_who_holds_it_and_only_an_admin_takes_over(daemon, watcher, dmd, connect):
    dmd.show(PICTURE)
    other, admin = connect(daemon, "other"), connect(daemon, "boss", "admin")
    error = other.refusal("acquire")
    assert error.code == pb.ERROR_HELD and "bench" in str(error)
    assert other.refusal("acquire", take_over=True).code == pb.ERROR_DENIED
    assert other.refusal("control", action=pb.ACTION_STOP).code == pb.ERROR_NO_LEASE
    assert np.array_equal(watcher.snapshot(), PICTURE)
    assert admin.acquire(take_over=True).device.owner == "boss"
    assert "boss" in dmd.event("lease_ended", cause=pb.CAUSE_TAKEN_OVER).detail
    parked_by(watcher, pb.CAUSE_TAKEN_OVER)
    dmd.close()
    admin.show(PICTURE)
    assert admin.status().owner == "boss"


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_parks_before_the_daemon_leaves(daemon, dmd, stop):
    run_id = dmd.play([PICTURE], forever=True)
    daemon.process.send_signal(stop)
    assert dmd.ended(run_id).outcome == pb.OUTCOME_PARKED
    dmd.event("lease_ended", cause=pb.CAUSE_SHUTDOWN)
    with pytest.raises(GoodbyeError, match="stopping"):
        dmd.event("credit")
    assert (daemon.process.wait(20), daemon.panel()) == (0, "parked")
    assert not daemon.socket.exists()


def test_park_command_flattens_what_a_killed_daemon_left_even_with_a_broken_setup(daemon, dmd):
    dmd.show(PICTURE)
    daemon.kill()
    assert daemon.panel() == "tilted"
    (daemon.state / "authority.pem").unlink()
    (daemon.state / "dmdd.db").write_text("rubbish" * 100)
    assert "main: parked" in run(DMDD, "--config", daemon.config, "--park").stderr
    assert daemon.panel() == "parked"


def test_park_command_parks_what_it_can_despite_a_mistake_in_the_configuration(daemon, dmd):
    dmd.show(PICTURE)
    daemon.kill()
    daemon.config.write_text(daemon.config.read_text() + "flipx = yes\n[device]\n")
    assert run(DMDD, "--config", daemon.config, "--park", check=False).returncode == 1
    assert daemon.panel() == "parked"


def test_park_command_asks_a_daemon_that_is_running(daemon, dmd):
    dmd.show(PICTURE)
    run(DMDD, "--config", daemon.config, "--park")
    assert daemon.panel() == "parked"
    dmd.event("lease_ended", cause=pb.CAUSE_REQUESTED)


def test_a_restarted_daemon_parks_first(daemon, dmd):
    dmd.show(PICTURE)
    daemon.kill()
    daemon.start()
    assert daemon.panel() == "parked"


def test_two_daemons_share_neither_a_state_folder_nor_a_device(daemon, dmd, start_daemon):
    dmd.show(PICTURE)
    second = run(DMDD, "--config", daemon.config, check=False)
    assert second.returncode == 1 and "already using the state folder" in second.stderr
    with Client.local(start_daemon(options=f"file = {daemon.state}/main.sim")) as rival:
        assert rival.status().state == pb.STATE_OFFLINE
        assert "another process" in str(rival.refusal("acquire"))
    assert daemon.panel() == "tilted"


def test_detaching_is_refused_unless_the_site_allows_it(daemon, dmd):
    dmd.show(PICTURE)
    assert "max_detach" in str(dmd.refusal("release", detach_ns=S))
    assert dmd.status().owner == "bench"


def test_a_detached_picture_outlives_its_client_for_its_time(start_daemon, connect):
    daemon = start_daemon(options="max_detach = 2s")
    client, other = connect(daemon), connect(daemon, "other")
    other.call("watch")
    client.acquire()
    client.show(PICTURE)
    assert client.refusal("release", detach_ns=3 * S).code == pb.ERROR_LIMIT
    began = time.monotonic()
    assert client.call("release", detach_ns=1500 * MS).detached
    client.close()
    assert "bench has left" in str(other.refusal("acquire"))
    assert np.array_equal(other.mirrors(), PICTURE)
    parked_by(other, pb.CAUSE_DETACH_EXPIRED)
    assert time.monotonic() - began >= 1.5


def test_devices_are_independent(start_daemon, connect):
    daemon = start_daemon(
        devices="[device a]\nbackend=sim\nmodel=dlp9500\n[device b]\nbackend=sim\nmodel=dlp6500\n"
    )
    first, second = connect(daemon, device="a"), connect(daemon, "other", device="B")
    assert "a, b" in str(connect(daemon).refusal("acquire"))
    assert connect(daemon, device="c").refusal("acquire").code == pb.ERROR_NOT_FOUND
    for client in first, second:
        client.acquire()
        client.show(PICTURE)
    first.simulate("stall", duration_ns=S)
    second.close()
    wait_for(lambda: daemon.panel("b") == "parked")
    assert daemon.panel("a") == "tilted"
