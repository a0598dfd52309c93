"""What a network could check with all its meters working, for `check` to print."""

import numpy as np

from edge_mlu.config.networks import NetworkConfig
from edge_mlu.network.structure import StreamClass, analyse

_MEANINGS = {
    StreamClass.REDUNDANT: "Checked by the balances",
    StreamClass.NONREDUNDANT: "Measured, but nothing checks",
    StreamClass.OBSERVABLE: "Unmeasured, but known from the others",
    StreamClass.UNOBSERVABLE: "Unmeasured, and never known",
}


def describe_network(config: NetworkConfig) -> list[str]:
    """A heading, then a line for each class of stream."""
    measured = np.array([bool(stream.meter or stream.mass_flow) for stream in config.streams])
    structure = analyse(config.network, measured, exact=np.zeros_like(measured))
    lines = [f"{config.name}: network, redundancy {len(structure.independent)}"]
    for kind, meaning in _MEANINGS.items():
        pairs = zip(config.streams, structure.classes, strict=True)
        if names := [stream.name for stream, found in pairs if found == kind]:
            lines.append(f"  {meaning}: {', '.join(names)}.")
    return lines
