"""`[flow]`: the true mass flow through the skid."""

from math import inf
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from edge_mlu.config.tables import BadKeyError, Duration, Table, at_key, parse_table
from edge_mlu.metrology import units
from edge_mlu_sim.physics.profile import FlowProfile, Hold, Ramp, Segment, Stop, Swing
from edge_mlu_sim.scenario.values import choose, share

_Flow = Annotated[float, BeforeValidator(lambda flow: units.parse_quantity(flow, units.MASS_FLOW))]


class _Hold(Table):
    type: str
    flow: _Flow
    duration: Duration = inf


class _Ramp(Table):
    type: str
    flow: _Flow
    duration: Duration


class _Swing(_Hold):
    amplitude: Annotated[float, share(0, 100)]
    period: Duration


class _Stop(Table):
    type: str
    duration: Duration = inf
    shut_in: bool = Field(default=True, strict=True)
    passing: _Flow = 0.0


_SEGMENTS: dict[str, tuple[type[Table], type[Segment]]] = {
    "hold": (_Hold, Hold),
    "ramp": (_Ramp, Ramp),
    "swing": (_Swing, Swing),
    "stop": (_Stop, Stop),
}


class _FlowKeys(Table):
    profile: list[Any] = Field(min_length=1)
    repeat: bool = Field(default=False, strict=True)
    wander: Annotated[float, share(0, 50)] = 0.0
    wander_period: Duration = 120.0


def parse_flow(table: object, seed: int, may_reverse: bool = False) -> FlowProfile:
    keys = parse_table(_FlowKeys, table)
    segments = []
    for number, written in enumerate(keys.profile, 1):
        with at_key("profile", f"segment {number}"):
            model, kind = choose(written, "type", _SEGMENTS)
            fields = dict(parse_table(model, written))
            del fields["type"]
            for name in ("flow", "passing"):
                if fields.get(name, 0) < 0 and not may_reverse:
                    mend = "Give a positive mass flow, or a meter head with bidirectional = true."
                    raise BadKeyError(name, f"No meter reads reverse flow. {mend}")
            segments.append(kind(**fields))
            if segments[-1].duration == inf and (keys.repeat or number < len(keys.profile)):
                raise ValueError('Something follows this segment. Add a duration, like "5 min".')
    return FlowProfile(
        segments,
        repeat=keys.repeat,
        wander=keys.wander,
        wander_period=keys.wander_period,
        seed=seed,
    )
