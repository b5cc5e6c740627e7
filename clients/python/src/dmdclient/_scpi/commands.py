"""The commands. Each function takes the instrument, and then the parameters as they were sent."""

import inspect
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import Stored, __version__, errors, patterns
from . import syntax
from .instrument import Instrument, Settings
from .status import ScpiError, quoted
from .syntax import Parameter

_MOST_PATTERN_BYTES = 2 << 30
_INFINITY = "9.9E37"  # as SCPI spells it


def _identify(it: Instrument) -> str:
    """It answers even with no daemon, since programs ask this before they look at errors."""
    try:
        return f"dmdd,{it.device.model},{it.device.name},{it.server.greeting.version}"
    except errors.DmdError as error:
        it.report(error)
        return f"dmdd,0,0,{__version__}"


def _self_test(it: Instrument) -> int:
    try:
        return int(it.device.status().state in ("offline", "fault"))
    except errors.DmdError as error:
        it.report(error)
        return 1


def _reset(it: Instrument) -> None:
    it.settings, it.wants_completion = Settings(), False
    it.release()


def _clear_status(it: Instrument) -> None:
    it.wants_completion = False
    it.status.clear()


def _await_completion(it: Instrument) -> int:
    it.finish()
    return 1


def _set_layout(it: Instrument, name: str, value: object) -> None:
    if it.settings.patterns and getattr(it.settings, name) != value:
        raise ScpiError(-221, f"the patterns were sent with another {name}; send PATTern:CLEar first")
    setattr(it.settings, name, value)


def _add(it: Instrument, picture: Any) -> None:
    held = it.settings.patterns
    if held and isinstance(held[0], Stored):
        raise ScpiError(-221, "the patterns were recalled; send PATTern:CLEar first")
    if (len(held) + 1) * picture.nbytes > _MOST_PATTERN_BYTES:
        raise ScpiError(-223, "the patterns would take over 2 GiB; use PATTern:FORMat PACKed")
    held.append(picture)


def _add_block(it: Instrument, value: Parameter) -> None:
    data, (rows, columns) = syntax.block(value), it.device.shape
    sizes = {"BYTE": rows * columns, "PACKed": it.settings.depth * rows * ((columns + 7) // 8)}
    size = sizes[it.settings.format]
    if len(data) != size:
        remedies = {n * size: f"that is {n} times too long, so send bytes (datatype='B')" for n in (2, 4, 8)}
        remedies |= {length: f"send PATTern:FORMat {name} first" for name, length in sizes.items()}
        remedy = remedies.get(len(data), "send one picture a block")
        raise ScpiError(-161, f"the block has {len(data)} bytes, and a picture has {size}; {remedy}")
    _add(it, np.frombuffer(data, np.uint8))


def _add_built_in(it: Instrument, value: Parameter) -> None:
    name = syntax.choice(value, "CHECkerboard", "CROSs", "GRID", "ON", "OFF").lower()
    picture = patterns.alignment(it.device, name)
    if it.settings.format == "PACKed":
        _add(it, np.stack([np.packbits(picture, axis=1)] * it.settings.depth))
    else:
        _add(it, picture)


def _recall(it: Instrument, name: Parameter) -> None:
    it.settings.patterns = list(it.server.recall(syntax.string(name)))


def _pictures(it: Instrument) -> tuple[list[Any], dict[str, Any]]:
    """As they are now, since the work may be done after later commands have changed them."""
    if not it.settings.patterns:
        raise ScpiError(-221, "there are no patterns; send PATTern:DATA first")
    return list(it.settings.patterns), {"depth": it.settings.depth, "packed": it.settings.format == "PACKed"}


def _display(it: Instrument, index: Parameter | None = None) -> None:
    pictures, options = _pictures(it)
    picture = pictures[-1 if index is None else syntax.integer(index, 0, len(pictures) - 1)]
    it.submit(lambda: it.lease.show(picture, **options))


def _snapshot(it: Instrument) -> bytes:
    picture = it.device.snapshot()
    data = (picture * np.uint8(255) if picture.dtype == bool else picture).tobytes()
    return f"#{len(str(len(data)))}{len(data)}".encode() + data


def _load(it: Instrument, then_start: bool) -> None:
    (pictures, options), settings = _pictures(it), it.settings
    if not settings.exposure_s:
        raise ScpiError(-221, "there is no exposure; send SEQuence:EXPosure first")
    options |= {"exposure_us": settings.exposure_s * 1e6, "dark_us": settings.dark_s * 1e6}
    options |= {"repeat": settings.repeat or "forever", "trigger": settings.trigger.lower()}
    it.submit(lambda: (it.lease.play if then_start else it.lease.load)(pictures, **options))


def _stop(it: Instrument) -> None:
    it.abort()
    if it.holds_lease:
        it.lease.stop()


def _trigger(it: Instrument) -> None:
    def trigger() -> None:
        try:
            it.lease.trigger()
        except errors.WrongStateError as error:
            raise ScpiError(-211, str(error)) from None

    it.submit(trigger)


def _repeat(it: Instrument, count: Parameter) -> None:
    endless = isinstance(count, str) and count.upper() in ("INF", "INFINITY", _INFINITY)
    it.settings.repeat = 0 if endless else syntax.integer(count, 1, 2**53)


def _progress(it: Instrument) -> int:
    """The upload is the first half and the load the second. It is 100 only when all is done."""
    if not it.busy:
        return 100
    if not (progress := it.progress):
        return 0
    return (50 if progress.stage == "load" else 0) + 49 * progress.done_bytes // max(progress.total_bytes, 1)


def _short(spelling: str) -> str:
    return re.sub("[a-z]", "", spelling)


_COMMANDS: dict[str, Callable[..., object]] = {
    "*CLS": _clear_status,
    "*ESE": lambda it, mask: setattr(it.status, "event_enable", syntax.integer(mask, 0, 255)),
    "*ESE?": lambda it: it.status.event_enable,
    "*ESR?": lambda it: it.status.take_events(),
    "*IDN?": _identify,
    "*OPC": lambda it: setattr(it, "wants_completion", True),
    "*OPC?": _await_completion,
    "*RST": _reset,
    "*SRE": lambda it, mask: setattr(it.status, "service_enable", syntax.integer(mask, 0, 255) & ~64),
    "*SRE?": lambda it: it.status.service_enable,
    "*STB?": lambda it: it.status.byte(),
    "*TRG": _trigger,
    "*TST?": _self_test,
    "*WAI": lambda it: it.finish(),
    "SYSTem:ERRor[:NEXT]?": lambda it: it.status.take_error(),
    "SYSTem:ERRor:COUNt?": lambda it: len(it.status.errors),
    "SYSTem:NOTice?": lambda it: quoted(it.status.notices.popleft() if it.status.notices else ""),
    "SYSTem:PROGress?": _progress,
    "SYSTem:VERSion?": lambda it: "1999.0",
    "DEVice:CATalog?": lambda it: ",".join(quoted(each.name) for each in it.server.status().devices),
    "DEVice:SELect": lambda it, name: it.select(syntax.string(name)),
    "DEVice:SELect?": lambda it: quoted(it.device.name),
    "DEVice:SIZE?": lambda it: "{1},{0}".format(*it.device.shape),
    "DEVice:STATe?": lambda it: it.device.status().state.upper().replace("-", "_"),
    "DEVice:OWNer?": lambda it: quoted(it.device.status().owner),
    "DEVice:CAUSe?": lambda it: quoted(it.device.status().detail),
    "LEASe:ACQuire": lambda it: it.acquire(),
    "LEASe:RELease": lambda it: it.release(),
    "LEASe[:STATe]?": lambda it: int(it.holds_lease),
    "LEASe:TIMeout": lambda it, time: setattr(it.settings, "timeout_s", syntax.seconds(time, 0.1)),
    "LEASe:TIMeout?": lambda it: it.settings.timeout_s,
    "PARK": lambda it: it.park(),
    "PATTern:DATA": _add_block,
    "PATTern:BUILtin": _add_built_in,
    "PATTern:RECall": _recall,
    "PATTern:CLEar": lambda it: it.settings.patterns.clear(),
    "PATTern:COUNt?": lambda it: len(it.settings.patterns),
    "PATTern:FORMat": lambda it, name: _set_layout(it, "format", syntax.choice(name, "BYTE", "PACKed")),
    "PATTern:FORMat?": lambda it: _short(it.settings.format),
    "PATTern:DEPTh": lambda it, bits: _set_layout(it, "depth", syntax.integer(bits, 1, 8)),
    "PATTern:DEPTh?": lambda it: it.settings.depth,
    "DISPlay[:PATTern]": _display,
    "DISPlay:DATA?": _snapshot,
    "SEQuence:EXPosure": lambda it, time: setattr(it.settings, "exposure_s", syntax.seconds(time)),
    "SEQuence:EXPosure?": lambda it: it.settings.exposure_s,
    "SEQuence:DARK": lambda it, time: setattr(it.settings, "dark_s", syntax.seconds(time)),
    "SEQuence:DARK?": lambda it: it.settings.dark_s,
    "SEQuence:REPeat": _repeat,
    "SEQuence:REPeat?": lambda it: it.settings.repeat or _INFINITY,
    "SEQuence:LOAD": lambda it: _load(it, then_start=False),
    "SEQuence:PLAY": lambda it: _load(it, then_start=True),
    "SEQuence:STEPs?": lambda it: getattr(it.device.status().run, "steps_shown", 0),
    "INITiate[:IMMediate]": lambda it: it.submit(lambda: it.lease.start()),
    "ABORt": _stop,
    "TRIGger[:IMMediate]": _trigger,
    "TRIGger:MODE": lambda it, mode: setattr(
        it.settings, "trigger", syntax.choice(mode, "FREE", "STARt", "STEP")
    ),
    "TRIGger:MODE?": lambda it: _short(it.settings.trigger),
}
_BY_PATTERN = [(syntax.header_pattern(spelling), command) for spelling, command in _COMMANDS.items()]


def obey(it: Instrument, header: str, parameters: list[Parameter]) -> bytes | None:
    """Gives a query's answer."""
    command = next((command for pattern, command in _BY_PATTERN if pattern.fullmatch(header)), None)
    if not command:
        raise ScpiError(-113, f"there is no {header[:60]}; after a semicolon, begin a new path with a colon")
    wanted = list(inspect.signature(command).parameters.values())[1:]
    if len(parameters) > len(wanted):
        raise ScpiError(-108, f"{header} takes {len(wanted) or 'none'}")
    if len(parameters) < sum(each.default is each.empty for each in wanted):
        raise ScpiError(-109, f"{header} takes {len(wanted)}")
    answer = command(it, *parameters)
    if answer is None or isinstance(answer, bytes):
        return answer
    return (f"{answer:.10G}" if isinstance(answer, float) else str(answer)).encode("ascii", "replace")
