"""A network's tags. Each network has a Modbus unit id, and each stream a block within it."""

from typing import NamedTuple

from edge_mlu.config.networks import NetworkConfig
from edge_mlu.config.settings import Settings
from edge_mlu.meters.results import NetworkResult
from edge_mlu.station.tags import BLOCK_REGISTERS, WORDS, RegisterType, Tag, unit_of

FIRST_UNIT_ID = 101
STREAM_REGISTERS = 40  # the second half is for the node that the stream leaves


class _Field(NamedTuple):
    offset: int  # fixed for ever
    name: str
    kind: str
    metric: str
    description: str
    type: RegisterType = "float32"


# fmt: off
_NETWORK = (
    _Field(0, "global_test", "", "global_test",
           "Chi-square of the imbalances"),
    _Field(2, "global_test_limit", "", "global_test_limit",
           "The most that global_test is by chance"),
    _Field(4, "degrees_of_freedom", "", "degrees_of_freedom",
           "Independent balances that can be tested"),
    _Field(6, "suspect_count", "", "suspects",
           "Meters that may be at fault"),
    _Field(20, "status", "", "status",
           "NAMUR NE 107 status", "uint16"),
    _Field(21, "diagnosis", "", "diagnosis",
           "What the balance shows", "uint16"),
    _Field(22, "alarms", "", "alarms",
           "One bit per active alarm", "uint32"),
    _Field(24, "heartbeat", "", "heartbeat_total",
           "Count of scans", "uint32"),
)
_STREAM = (
    _Field(0, "flow", "mass_flow", "flow_kilograms_per_second",
           "Reconciled mean mass flow over the window"),
    _Field(2, "flow_uncertainty", "%", "flow_uncertainty_ratio",
           "Uncertainty of flow at 95 %"),
    _Field(4, "flow_measured", "mass_flow", "flow_measured_kilograms_per_second",
           "Measured mean mass flow over the window"),
    _Field(6, "measurement_test", "", "measurement_test",
           "Evidence that the meter reads high, over its limit"),
    _Field(8, "suspect", "", "suspect",
           "1 while the meter may be at fault"),
)
_NODE = (
    _Field(20, "imbalance", "mass_flow", "imbalance_kilograms_per_second",
           "Measured flow in less flow out"),
    _Field(22, "imbalance_limit", "mass_flow", "imbalance_limit_kilograms_per_second",
           "The most that imbalance is by chance"),
    _Field(24, "leak", "", "leak",
           "1 while a leak here would explain the readings"),
)
# fmt: on


def network_tags(network: NetworkConfig, settings: Settings) -> list[Tag]:
    """The network's own, then each stream's, then each node's."""
    units = {kind: unit_of(kind, settings) for kind in ("", "%", "mass_flow")}

    def tag(field: _Field, start: int = 0, *part: tuple[str, str]) -> Tag:
        name = ".".join([*(value for _, value in part), field.name])
        return Tag(
            name=f"{network.name}.{name}",
            owner=network.name,
            field=name,
            unit=units[field.kind][0],
            unit_id=FIRST_UNIT_ID + network.slot,
            register=start + field.offset,
            type=field.type,
            description=field.description,
            metric=f"edge_mlu_network_{field.metric}",
            labels=(("network", network.name), *part),
            metric_scale=units[field.kind][1],
            words=WORDS.get(name, ()),
        )

    tags = [tag(field) for field in _NETWORK]
    for stream in network.streams:
        start = BLOCK_REGISTERS + STREAM_REGISTERS * stream.slot
        tags += [tag(field, start, ("stream", stream.name)) for field in _STREAM]
    slots = network.node_slots
    for node in network.network.balances:
        start = BLOCK_REGISTERS + STREAM_REGISTERS * slots[node]
        tags += [tag(field, start, ("node", node)) for field in _NODE]
    return tags


def network_values(result: NetworkResult) -> list[float]:
    """In the order of the tags, in SI."""
    values = [getattr(result, field.name) for field in _NETWORK]
    for stream in result.streams.values():
        values += stream[: len(_STREAM)]
    for node in result.nodes.values():
        values += node
    return values
