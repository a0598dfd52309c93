"""Keeps the standard's six thousand nodes small, by sharing the attributes that are equal."""

# asyncua's annotations refuse its own constants.
# mypy: disable-error-code="attr-defined"

from asyncua import ua
from asyncua.server.address_space import (
    AddressSpace,
    AttributeValue,
    NodeData,
    NodeManagementService,
)

_NEVER_WRITTEN = [
    ua.AttributeIds[name]
    for name in (
        "NodeClass", "BrowseName", "DisplayName", "Description", "WriteMask", "UserWriteMask",
        "DataType", "ValueRank", "ArrayDimensions", "AccessLevel", "UserAccessLevel",
        "MinimumSamplingInterval", "Historizing",
    )
]  # fmt: skip


class SharingNodeManagement(NodeManagementService):
    def __init__(self, space: AddressSpace) -> None:
        super().__init__(space)
        self._shared: dict[tuple[int, str], AttributeValue] = {}

    def _add_node_attributes(
        self, nodedata: NodeData, item: ua.AddNodesItem, add_timestamps: bool
    ) -> None:
        super()._add_node_attributes(nodedata, item, add_timestamps)
        for name in _NEVER_WRITTEN:
            attribute = nodedata.attributes.get(name)
            if attribute and attribute.value and attribute.value.Value:
                key = (name, repr(attribute.value.Value.Value))
                nodedata.attributes[name] = self._shared.setdefault(key, attribute)
