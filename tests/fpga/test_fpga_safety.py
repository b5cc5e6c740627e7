"""Watchdogs, power and every known fault of the card and its driver."""

import errno
import signal

import numpy as np
import pytest
from card import noise
from harness import DMDD, run, wait_for
from system.test_triggers import triggered
from wire import MS, RefusedError, numbered, pb

IMAGE = numbered(1)


def wait_for_panel(card, panel):
    wait_for(lambda: card["panel"] == panel, f"the panel to be {panel}")


def trouble(dmd, state):
    """Waits for the device to be in this state, and gives the whole of its status as text."""
    return str(wait_for(lambda: (status := dmd.status()).state == state and status, "the trouble"))


def check_it_works_again(card, dmd):
    wait_for(lambda: dmd.status().state in (pb.STATE_PARKED, pb.STATE_POWERED_DOWN), "the recovery")
    dmd.acquire()
    dmd.show(IMAGE)
    assert np.array_equal(card.mirrors(), IMAGE)


@pytest.mark.parametrize("playing", [False, True])
def test_when_dmdd_is_killed_the_core_floats_the_mirrors(card, drive, playing):
    dmd = drive(watchdog="1s")
    dmd.play(noise(2), exposure_ns=[40 * MS], forever=True) if playing else dmd.show(IMAGE)
    card.let_pass(1500 * MS)
    assert card["panel"] == "tilted"
    with card.filming() as film:
        dmd.daemon.kill()
        killed_at = card["now_ns"]
        wait_for_panel(card, "parked")
    assert film.times[-1] - killed_at <= 1001 * MS
    assert film.signals["lights"][-1][1] == film.signals["trigger_out"][-1][1] == 0


def test_a_daemon_that_wakes_up_late_cannot_undo_the_watchdog(card, drive):
    dmd = drive(watchdog="1s")
    run = dmd.play(noise(2), exposure_ns=[40 * MS], forever=True)
    dmd.daemon.process.send_signal(signal.SIGSTOP)
    wait_for_panel(card, "parked")
    resets = card["resets"]
    dmd.daemon.process.send_signal(signal.SIGCONT)
    assert dmd.ended(run).outcome == pb.OUTCOME_PARKED
    wait_for(lambda: "watchdog ran out" in dmd.daemon.log, "the cause")
    assert card["resets"] == resets
    check_it_works_again(card, dmd)


@pytest.mark.parametrize("strapped", [False, True])
def test_the_dlpc410s_watchdog_shows_no_armed_picture_unless_the_board_straps_it_on(card, dmd, strapped):
    first, second = noise(2)
    dmd.play([first, second], **triggered("step", hold=True))
    dmd.control("trigger")
    wait_for(lambda: dmd.status().state == pb.STATE_ARMED)
    card.set(watchdog_ns=20 * MS, watchdog_strapped=strapped)
    card.let_pass(100 * MS)
    card.set(watchdog_strapped=False)
    assert np.array_equal(card.mirrors(), second if strapped else first)


@pytest.mark.parametrize("strapped", [False, True])
def test_the_dlpc410s_watchdog_undoes_no_float_unless_the_board_straps_it_on(card, dmd, strapped):
    dmd.show(IMAGE)
    dmd.call("release")
    card.set(watchdog_ns=20 * MS, watchdog_strapped=strapped)
    card.let_pass(100 * MS)
    assert card["panel"] == ("tilted" if strapped else "parked")


def test_power_may_be_cut_once_powered_down_and_waking_goes_through_arst(card, dmd):
    dmd.show(IMAGE)
    dmd.daemon.ctl("power-down", "--wait")
    assert card("cut-power")["panel"] == "off"
    check_it_works_again(card, dmd)
    assert card["initialisations"] == 2


def test_a_restart_leaves_a_powered_down_dmd_alone(card, drive):
    daemon = drive(acquire=False).daemon
    daemon.ctl("power-down", "--wait")
    daemon.stop()
    daemon.start().wait_for_state("powered-down")
    assert (card["panel"], card["initialisations"]) == ("off", 1)


def test_dmdd_park_floats_the_mirrors_that_a_killed_daemon_left(card, dmd):
    dmd.show(IMAGE)
    dmd.daemon.kill()
    assert card["panel"] == "tilted"
    run(DMDD, "--config", dmd.daemon.config, "--park")
    assert card["panel"] == "parked"


def test_the_power_fail_input_needs_no_host_and_bars_waking(card, dmd):
    dmd.play(noise(2), exposure_ns=[56_000], forever=True)
    dmd.daemon.process.send_signal(signal.SIGSTOP)
    card.set(power_fail=True)
    card.let_pass(301_000)
    assert card("cut-power")["panel"] == "off"
    dmd.daemon.process.send_signal(signal.SIGCONT)
    trouble(dmd, pb.STATE_POWERED_DOWN)
    assert "power-fail input" in str(dmd.refusal("acquire"))
    card.set(power_fail=False)
    check_it_works_again(card, dmd)


def test_a_dlpc410_that_takes_no_float_command_gets_pwr_float(card, dmd):
    card.set(reset_sticks=True)
    dmd.show(IMAGE)
    assert dmd.call("release").state == pb.STATE_POWERED_DOWN
    assert card["panel"] == "off"


def test_a_failed_memory_read_parks_and_shows_nothing(card, dmd):
    dmd.show(IMAGE)
    card.set(memory_fails=True)
    with card.filming() as film, pytest.raises(RefusedError):
        dmd.show(numbered(2))
    wait_for(lambda: "memory failed a read" in dmd.daemon.log, "the cause")
    assert card["panel"] == "parked" and not any(mirrors.any() for _, _, mirrors in film.moves)
    card.set(memory_fails=False)
    check_it_works_again(card, dmd)


@pytest.mark.parametrize(
    ("knob", "value", "words"),
    [
        ("dma_short", 1, "stopped short"),
        ("dma_errno", errno.ETIMEDOUT, "timed out"),
        ("dma_errno", errno.EIO, "Input/output error"),
    ],
)
def test_a_failed_transfer_parks_and_the_picture_is_sent_again_later(card, dmd, knob, value, words):
    dmd.show(numbered(2))
    card.set(**{knob: value})
    with pytest.raises(RefusedError, match=words):
        dmd.show(IMAGE)
    wait_for_panel(card, "parked")
    card.set(**{knob: 0})
    check_it_works_again(card, dmd)


def test_a_park_does_not_wait_for_a_stuck_transfer(card, dmd):
    dmd.show(numbered(2))
    card.set(dma_sticks=True)
    try:
        load = dmd.send("load", sequence=dmd.sequence([IMAGE]))
        wait_for(lambda: card["stuck_transfers"], "the transfer")
        dmd.daemon.ctl("park")
        assert (card["panel"], card["stuck_transfers"]) == ("parked", 1)
    finally:
        card.set(dma_sticks=False)
    with pytest.raises(RefusedError):
        dmd.result(load)
    wait_for(lambda: "timed out" in dmd.daemon.log, "the cause")
    check_it_works_again(card, dmd)


def test_a_lost_card_is_offline_and_parks_itself(card, drive):
    dmd = drive(watchdog="1s")
    dmd.show(IMAGE)
    card.set(lost=True)
    assert "all ones" in trouble(dmd, pb.STATE_OFFLINE)
    wait_for_panel(card, "parked")
    card.set(lost=False)
    check_it_works_again(card, dmd)


def test_other_gateware_is_refused_and_never_written_to(card, drive):
    card.set(foreign=0x1234)
    assert "identity 0x00001234" in trouble(drive(acquire=False), pb.STATE_FAULT)
    assert card["register_writes"] == 0


def test_a_core_of_another_version_is_refused(card, drive):
    card.set(foreign=int.from_bytes(b"DMDD", "big"))
    assert "build the gateware from the same source" in trouble(drive(acquire=False), pb.STATE_FAULT)


@pytest.mark.parametrize(("dmd_type", "words"), [(1, "DMD type 1,"), (15, "type 15 (none)")])
def test_another_dmd_is_parked_and_refused(card, drive, dmd_type, words):
    card.set(dmd_type=dmd_type)
    dmd = drive(acquire=False)
    assert words in trouble(dmd, pb.STATE_FAULT)
    assert dmd.refusal("acquire").code == pb.ERROR_FAULT and card["panel"] == "parked"


def test_a_second_daemon_does_not_disturb_the_first(card, dmd, drive):
    dmd.show(IMAGE)
    assert "another process has the card" in str(drive(acquire=False).refusal("acquire"))
    assert np.array_equal(card.mirrors(), IMAGE)
