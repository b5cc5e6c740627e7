"""A device that this client holds: all that moves the mirrors."""

from __future__ import annotations

import contextlib
from typing import TYPE_CHECKING, Any

from . import records
from ._device import Device
from ._options import SequenceOptions, ShowOptions, StreamOptions, check_keywords
from ._pictures.request import Request
from ._pictures.sources import Pictures
from ._progress import reporting
from ._run import Run, Stream
from ._sequence import build_sequence, build_stream, nanoseconds
from ._wire.connection import Call
from ._wire.schema import Message, pb, read
from ._wire.tenure import Tenure
from .errors import DmdError, _notify

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._server import Server


class Lease(Device):
    """What `Server.acquire` gives. Leaving its `with` block parks the mirrors.

    Once the lease is lost, whatever needs it raises LeaseLostError with the cause. If nothing has by the end
    of the block, leaving does, since the mirrors did not show what the block took them to.
    """

    def __init__(self, server: Server, status: records.DeviceStatus, tenure: Tenure) -> None:
        super().__init__(server, status)
        self._tenure = tenure
        self._loaded_plan, self._loaded = pb.Plan(), pb.Sequence()
        self._longest_step_s = 0.0

    def __enter__(self) -> Lease:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        if failure:
            with contextlib.suppress(DmdError):
                self.release()
        elif self.held or not self._tenure.loss_is_known:
            self._release(0)

    @property
    def held(self) -> bool:
        """False once the lease has ended. It never turns true again."""
        return self._tenure.loss is None

    def release(self, *, detach_s: float = 0) -> None:
        """Returns once the mirrors are parked. With `detach_s`, what plays goes on, if the site allows it."""
        detach_ns = nanoseconds("detach_s", detach_s)
        if self.held or detach_ns:
            self._release(detach_ns)

    def _release(self, detach_ns: int) -> None:
        if not detach_ns:
            self._connection.begin("cancel", self.name, self._tenure)  # or it could wait behind a long load
        self._connection.ask("release", self.name, self._tenure, detach_ns=detach_ns)
        with self._connection.changed:
            self._tenure.end("released", "acquire the device again")
            self._tenure.loss_is_known = True

    def hold(self, duration_s: float | None = None) -> None:
        """Sleeps for that long, or until interrupted, but raises as soon as the lease is lost."""
        self._connection.wait(lambda: False, duration_s, self._tenure)

    def _call(self, kind: str, extra_s: float = 0, **fields: Any) -> tuple[Call, Message]:
        call = self._connection.begin(kind, self.name, self._tenure, **fields)
        with reporting(self.server._progress) as report:
            return call, self._connection.finish(call, extra_s, report)

    def _take_plan(self, plan: Message) -> None:
        step_ns = max(plan.exposure_ns, default=0) + max(plan.dark_ns, default=0) + plan.trigger_delay_ns
        self._longest_step_s = max(self._longest_step_s, step_ns / 1e9)
        for notice in plan.notices:
            _notify(notice)

    def _run(self, kind: str, sequence: Message) -> Run:
        call, started = self._call(kind, sequence=sequence)
        self._take_plan(started.plan)
        return Run(self, call, started.plan, sequence.patterns)

    def show(self, picture: Pictures | None = None, **options: Unpack[ShowOptions]) -> Run:
        """Replaces whatever plays with one picture, until further notice. Returns once it shows."""
        check_keywords(options, ShowOptions.__annotations__)
        self._tenure.check()
        sequence = build_sequence(options)
        if picture is not None or not sequence.flash_planes:
            sequence.patterns.extend(self._upload(picture, options, just_one=True).ids)
        return self._run("show", sequence)

    def play(self, pictures: Pictures | None = None, **options: Unpack[SequenceOptions]) -> Run:
        """`load` and then `start`. Returns once the first step shows, or the run is armed."""
        self.load(pictures, **options)
        return self.start()

    def load(self, pictures: Pictures | None = None, **options: Unpack[SequenceOptions]) -> records.Plan:
        """Makes this the sequence that `start` plays, as often as you like."""
        self._tenure.check()
        sequence = self._prepare(pictures, options)
        _, plan = self._call("load", sequence=sequence)
        self._loaded_plan, self._loaded = plan, sequence
        self._take_plan(plan)
        return read(records.Plan, plan)

    def start(self, *, at_ns: int = 0) -> Run:
        """Plays the loaded sequence from its first step, now or at a moment on the daemon's wall clock."""
        call, _ = self._call("start", start_at_ns=at_ns)
        return Run(self, call, self._loaded_plan, self._loaded.patterns)

    def enqueue(self, pictures: Pictures | None = None, **options: Unpack[SequenceOptions]) -> Run:
        """Plays after the runs before it, or now if there are none."""
        self._tenure.check()
        return self._run("enqueue", self._prepare(pictures, options))

    def stream(self, **options: Unpack[StreamOptions]) -> Stream:
        """Replaces whatever plays with a run whose frames you write."""
        check_keywords(options, StreamOptions.__annotations__)
        request = Request(self.grid, options)
        call, started = self._call("open_stream", **build_stream(options))
        self._take_plan(started.plan)
        return Stream(self, call, request, options.get("write_timeout_s"))

    def _control(self, action: str, extra_s: float = 0) -> records.DeviceStatus:
        return read(records.DeviceStatus, self._call("control", extra_s, action=f"ACTION_{action}")[1])

    def stop(self, *, after_pass: bool = False) -> records.DeviceStatus:
        """Empties the queue and goes dark, now or when the pass is over. Dark is not parked."""
        return self._control("STOP_AFTER_PASS" if after_pass else "STOP")

    def pause(self) -> records.DeviceStatus:
        """Lets the step finish, and returns once paused."""
        return self._control("PAUSE", self._longest_step_s)

    def resume(self) -> records.DeviceStatus:
        """Goes on after `pause`."""
        return self._control("RESUME")

    def trigger(self, *, when_armed: bool = True) -> records.DeviceStatus:
        """A software trigger, which returns once its step shows. An early one waits, or else is refused."""
        return self._control("TRIGGER_WHEN_ARMED" if when_armed else "TRIGGER", 2 * self._longest_step_s)

    def idle(self) -> records.DeviceStatus:
        """Flips every mirror at 50/50 with the lights off, until the next run or `stop`."""
        return self._control("IDLE")

    def cancel(self) -> None:
        """Abandons the load that another thread is waiting for. The lease goes on."""
        self._call("cancel")
