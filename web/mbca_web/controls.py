"""The fields of a page's form, each with the value that the request chose."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from mbca.market.days import local_clock
from mbca.market.tables import DOWN, UP
from mbca.publication.blocks import TIME_ZONE, Banner, clock_labels, crossing_name
from mbca_web import parameters


class Option(NamedTuple):
    value: str
    text: str


@dataclass(frozen=True)
class Control:
    """A field of the page's form: a list if it has options, else of the HTML type `kind`."""

    name: str
    label: str
    value: str
    options: Sequence[Option] = ()
    kind: str = "date"


@dataclass(frozen=True)
class MtuChoice:
    """The MTU that a page shows."""

    start: int
    control: Control
    banners: list[Banner]  # says so if it is not the one that was asked for

    @property
    def clock(self) -> str:
        return self.control.value


def _options(values: Sequence[str]) -> list[Option]:
    return [Option(value, value) for value in values]


def _time_of(clock: str) -> str:
    """Without the CET or CEST that autumn's repeated hour has."""
    return clock[: len("HH:MM")]


def _at_or_before(asked: str, starts: Sequence[int]) -> int:
    """If no MTU starts so early, the first. Of a repeated hour the first is meant, unless `asked` says CET."""
    clocks = {start: local_clock(start) for start in starts}
    earlier_times = [_time_of(clock) for clock in clocks.values() if _time_of(clock) <= _time_of(asked)]
    if not earlier_times:
        return starts[0]
    time = max(earlier_times)
    matching = [start for start, clock in clocks.items() if _time_of(clock) == time]
    return matching[-1] if asked.endswith(" CET") else matching[0]


def choose_mtu(starts: Sequence[int], default: int) -> MtuChoice:
    """The MTU that the request asks for, or the nearest before it, as on an hourly day after one of quarter-hours."""
    asked = parameters.clock()
    start = _at_or_before(asked, starts) if asked else default
    banners = []
    if asked and _time_of(local_clock(start)) != _time_of(asked):
        banners.append(Banner(f"No MTU starts at {asked} here, so {local_clock(start)} is shown.", warning=False))
    control = Control("mtu", f"MTU, {TIME_ZONE}", local_clock(start), _options(clock_labels(starts)))
    return MtuChoice(start, control, banners)


def list_control(name: str, label: str, values: Sequence[str], preferred: str) -> Control:
    """A choice among `values`. The default is `preferred` if that is one of them, and else the first."""
    default = preferred if preferred in values else values[0]
    return Control(name, label, parameters.choice(name, values, default), _options(values))


def direction_control() -> Control:
    chosen = parameters.choice("direction", (UP, DOWN), UP)
    return Control("direction", "Direction", chosen, [Option(UP, "Up"), Option(DOWN, "Down")])


def zone_control(zones: Sequence[str]) -> Control:
    return Control("zone", "Zone", parameters.choice("zone", zones), [Option("", "All zones"), *_options(zones)])


def crossing_control() -> Control:
    options = [Option("", "All directions")]
    for crossing in parameters.view().settings.market.crossings:
        options.append(Option(parameters.crossing_text(crossing), crossing_name(crossing)))
    return Control("border", "Border", parameters.given("border") or "", options)


def border_control() -> Control:
    """As `crossing_control`, and each border with both of its directions."""
    control = crossing_control()
    everything, *directions = control.options
    borders = [Option(text, " ↔ ".join(there)) for text, (there, _) in parameters.whole_borders().items()]
    return replace(control, options=[everything, *sorted([*directions, *borders])])
