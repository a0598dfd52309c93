"""`[networks.X]`: streams that balance, each metered by the station, polled or unmeasured."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field

from edge_mlu.config.inputs import Input, InputContext, parse_input
from edge_mlu.config.meters import AlarmSettings, MeterConfig, Share, check_name
from edge_mlu.config.mistakes import BadKeyError, Mistakes
from edge_mlu.config.tables import Delay, Duration, Table, parse_what_is_sound
from edge_mlu.errors import suggest
from edge_mlu.metrology import units
from edge_mlu.network.model import Network, Stream, find_dead_end

MOST_NETWORKS = 100
MOST_LIVE_STREAMS = 1500


class _StreamKeys(Table):
    source: str = Field("", alias="from")
    target: str = Field("", alias="to")
    meter: str | None = None
    mass_flow: Any = None
    slot: int | None = Field(None, ge=0, lt=MOST_LIVE_STREAMS, strict=True)


class _NetworkKeys(Table):
    streams: dict[str, Any]
    window: Duration = 300.0
    hold_up: Delay = 0.0
    # Persistent errors do not change from one window to the next, so at 95 % one healthy
    # network in twenty would stand in alarm for good.
    confidence: Annotated[Share, Field(ge=0.5, lt=0.99999999)] = 0.99
    slot: int | None = Field(None, ge=0, lt=MOST_NETWORKS, strict=True)
    alarms: AlarmSettings = AlarmSettings()


@dataclass(frozen=True, slots=True)
class StreamConfig:
    name: str
    source: str  # "" is the outside
    target: str
    slot: int
    meter: str | None
    mass_flow: Input | None


@dataclass(frozen=True, slots=True)
class NetworkConfig:
    name: str
    slot: int
    streams: tuple[StreamConfig, ...]
    window: float
    confidence: float
    alarms: AlarmSettings
    hold_up: float = 0.0  # the seconds that fluid spends in it

    @property
    def meters(self) -> tuple[str, ...]:
        """The station's meters that it uses, without their own members."""
        return tuple(stream.meter for stream in self.streams if stream.meter)

    @property
    def inputs(self) -> dict[str, Input]:
        """The flows that it reads itself, by stream."""
        return {stream.name: stream.mass_flow for stream in self.streams if stream.mass_flow}

    @property
    def network(self) -> Network:
        return Network.of([Stream(s.name, s.source, s.target) for s in self.streams])

    @property
    def node_slots(self) -> dict[str, int]:
        """A node has the lowest slot of the streams that leave it, so new streams move none."""
        slots: dict[str, int] = {}
        for stream in sorted(self.streams, key=lambda stream: stream.slot):
            if stream.source:
                slots.setdefault(stream.source, stream.slot)
        return slots


def parse_networks(
    tables: Mapping[str, Any], meters: Mapping[str, MeterConfig], context: InputContext
) -> dict[str, NetworkConfig]:
    if len(tables) > MOST_NETWORKS:
        raise ValueError(f"There are over {MOST_NETWORKS} networks. Split them between stations.")
    networks: dict[str, NetworkConfig] = {}
    by_slot: dict[int, str] = {}
    mistakes = Mistakes()
    for position, (name, table) in enumerate(tables.items()):
        with mistakes.under(name) as own:
            with own.at():
                check_name(name)
                _check_unique(name, [*meters, *networks])
            if (keys := parse_what_is_sound(_NetworkKeys, table, own)[0]) is None:
                continue
            slot = position if keys.slot is None else keys.slot
            if (holder := by_slot.setdefault(slot, name)) != name:
                own.add((), f'Slot {slot} is taken by "{holder}". Give this a free "slot".')
            with own.at("streams"):
                streams = _parse_streams(name, keys.streams, meters, context)
                networks[name] = NetworkConfig(
                    name, slot, streams, keys.window, keys.confidence, keys.alarms, keys.hold_up
                )
    mistakes.raise_any()
    return networks


def _check_unique(name: str, others: list[str]) -> None:
    own = f"{name.casefold()}."
    for other in others:
        if own.startswith(theirs := f"{other.casefold()}.") or theirs.startswith(own):
            raise ValueError(f'Its tags could be taken for those of "{other}". Rename one.')


def _parse_streams(
    network: str, tables: dict[str, Any], meters: Mapping[str, MeterConfig], context: InputContext
) -> tuple[StreamConfig, ...]:
    if not 2 <= len(tables) <= MOST_LIVE_STREAMS:
        raise ValueError(
            f"A network has 2 to {MOST_LIVE_STREAMS:,} streams. "
            'List them like inlet = { to = "header", meter = "FT101" }.'
        )
    streams = []
    claimed: dict[str, str] = {}
    nodes: dict[str, str] = {}
    mistakes = Mistakes()
    for position, (name, table) in enumerate(tables.items()):
        with mistakes.under(name) as own:
            with own.at():
                check_name(name)
            keys, mistaken = parse_what_is_sound(_StreamKeys, table, own)
            if keys is None or mistaken & {"from", "to"}:
                continue
            stream = _parse_stream(network, name, position, keys, meters, context, own)
            for claim in _claims(stream, meters):
                if (holder := claimed.setdefault(claim, name)) != name:
                    own.add((), f'Stream "{holder}" already has {claim}. Change one of them.')
                    break
            for node in (stream.source, stream.target):
                if (twin := nodes.setdefault(node.casefold(), node)) != node:
                    raise ValueError(f'Only letter case tells "{node}" from "{twin}". Use one.')
            if stream.source == stream.target:
                raise ValueError(
                    'A stream joins two places. Give it "from", "to" or both, and unlike.'
                )
            streams.append(stream)
    ends = [Stream(s.name, s.source, s.target) for s in streams]
    if len(streams) == len(tables) and (dead_end := find_dead_end(ends)):
        key = "to" if dead_end.lacks == "out" else "from"
        mistakes.add(
            (streams[dead_end.stream].name, key),
            f'Node "{dead_end.node}" has no way {dead_end.lacks}. '
            f'Add the missing stream, or leave out "{key}" for the outside.',
        )
    mistakes.raise_any()
    return tuple(streams)


def _parse_stream(
    network: str,
    name: str,
    position: int,
    keys: _StreamKeys,
    meters: Mapping[str, MeterConfig],
    context: InputContext,
    mistakes: Mistakes,
) -> StreamConfig:
    """Less whatever is mistaken."""
    for key, node in (("from", keys.source), ("to", keys.target)):
        if node:
            with mistakes.at(key):
                check_name(node)
    meter, flow = keys.meter, None
    if meter is not None and meter not in meters:
        mistakes.add("meter", f"There is no [meters.{meter}]. {suggest(meter, meters)}")
        meter = None
    if keys.mass_flow is not None:
        if keys.meter:
            mistakes.add((), "A stream has a meter or a mass_flow. Keep only one.")
        with mistakes.at("mass_flow"):
            key = f"{network}.{name}.mass_flow"
            flow = parse_input(keys.mass_flow, key, units.MASS_FLOW, context)
            if flow.curve:
                raise BadKeyError("curve", "A flow has no curve. Give a value, device or column.")
            if not flow.errors.persistent.at(1.0):
                raise ValueError('A flow needs an uncertainty above zero. Add one, like "0.5 %".')
    slot = position if keys.slot is None else keys.slot
    return StreamConfig(name, keys.source, keys.target, slot, meter, flow)


def _claims(stream: StreamConfig, meters: Mapping[str, MeterConfig]) -> Iterator[str]:
    """What no other stream may have: one reading on two streams would confirm itself."""
    yield f'the name "{stream.name.casefold()}"'
    yield f"slot {stream.slot}"
    flows = [stream.mass_flow] if stream.mass_flow else []
    within = [stream.meter] if stream.meter else []
    seen = set(within)
    for name in within:
        yield f'meter "{name}"'
        # A group's own mistakes, such as a member that is itself, are reported at the group.
        within += [m for m in dict.fromkeys(meters[name].members) if m in meters and m not in seen]
        seen.update(meters[name].members)
        flows += [e for e in meters[name].inputs.values() if e.dimension == units.MASS_FLOW]
    for flow in flows:
        if flow.is_read:
            yield f'column "{flow.column.casefold()}"'
        if flow.source:
            yield f"the reading at {flow.source.location()}"
