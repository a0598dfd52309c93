"""The address space: an object for each meter, holding a variable for each tag.

Nodes are built here rather than by asyncua's service, so that like tags of all meters share
their constant attributes. With hundreds of meters that saves most of the time and the memory.
"""

# asyncua's annotations refuse its own constants.
# mypy: disable-error-code="attr-defined, arg-type, name-defined"

import functools
from collections.abc import Callable, Sequence
from typing import Any

from asyncua import ua
from asyncua.server.address_space import AddressSpace, AttributeValue, NodeData

from edge_mlu.station.tags import Tag

NAMESPACE_INDEX = 2
_Id = ua.ObjectIds
_Attribute = ua.AttributeIds
_Type = ua.VariantType

VARIANT_TYPES = {
    "float32": _Type.Double,
    "float64": _Type.Double,
    "uint16": _Type.UInt16,
    "uint32": _Type.UInt32,
}
# UNECE Recommendation 20. Any other unit goes by its text alone.
_UNIT_CODES = {
    "kg/s": "KGS", "kg/h": "E93", "t/h": "E18", "lb/h": "4U", "kg": "KGM", "t": "TNE", "lb": "LBR",
    "m3/s": "MQS", "m3/h": "MQH", "m3": "MTQ", "ft3": "FTQ", "bbl": "BLL", "Pa": "PAL",
    "kPa": "KPA", "mbar": "MBR", "bar": "BAR", "kg/m3": "KMQ", "s": "SEC", "%": "P1",
}  # fmt: skip
_PROPERTY_SUFFIXES = (".EnumStrings", ".EngineeringUnits")
NOT_YET = ua.DataValue(StatusCode=ua.StatusCode(ua.StatusCodes.BadWaitingForInitialData))
_standard: Callable[[int], ua.NodeId] = functools.cache(ua.NodeId)


class TagNodes:
    def __init__(self, space: AddressSpace) -> None:
        self._space = space
        self._owners: dict[str, list[Tag]] = {}
        self._constant = functools.cache(_constant)
        self._type_reference = functools.cache(self._new_type_reference)
        self._unit = functools.cache(lambda unit: _constant(_unit_of(unit), _Type.ExtensionObject))
        self._names = functools.cache(_names)
        self._own_id = AttributeValue(NOT_YET)
        self._own_id.value_callback = _echo_id

    def update(self, tags: Sequence[Tag]) -> list[AttributeValue]:
        """Adds and removes nodes to match `tags`. Returns the values of those that have gone.

        A tag that stays keeps its value attribute, and with it its subscribers.
        """
        owners: dict[str, list[Tag]] = {}
        for tag in tags:
            owners.setdefault(tag.owner, []).append(tag)
        values: dict[str, AttributeValue] = {}
        for owner, old in self._owners.items():
            if owners.get(owner) != old:
                values |= {tag.name: self.value_of(tag) for tag in old}
                self._remove(owner, old)
        for owner, own in owners.items():
            if self._owners.get(owner) != own:
                folder = self._add_owner(owner)
                for tag in own:
                    self._add_tag(folder, tag, values.pop(tag.name, None))
        self._owners = owners
        for value in values.values():
            for handle in value.datachange_callbacks:  # or ending that subscription would fail
                self._space._handle_to_attribute_map.pop(handle, None)
        return list(values.values())

    def value_of(self, tag: Tag) -> AttributeValue:
        return self._space[node_id(tag.name)].attributes[_Attribute.Value]

    def _remove(self, owner: str, tags: list[Tag]) -> None:
        objects = self._space[ua.NodeId(_Id.ObjectsFolder)]
        objects.references = [ref for ref in objects.references if ref.NodeId != node_id(owner)]
        names = [f"{tag.name}{part}" for tag in tags for part in ("", *_PROPERTY_SUFFIXES)]
        for name in (owner, *names):
            if node_id(name) in self._space:
                del self._space[node_id(name)]

    def _add_owner(self, owner: str) -> "_Parent":
        objects = _Parent(self._space[ua.NodeId(_Id.ObjectsFolder)], _Id.FolderType)
        attributes = {_Attribute.EventNotifier: self._constant(1, _Type.Byte)}
        names = _names(owner, NAMESPACE_INDEX, "")
        node = self._add(objects, _Id.Organizes, owner, names, _Id.BaseObjectType, attributes)
        return _Parent(node, _Id.BaseObjectType)

    def _add_tag(self, folder: "_Parent", tag: Tag, value: AttributeValue | None) -> None:
        definition = _Id.AnalogUnitType if tag.unit else _Id.BaseDataVariableType
        if tag.words:
            definition = _Id.MultiStateDiscreteType
        value = value or AttributeValue(NOT_YET)
        attributes = self._variable(value, VARIANT_TYPES[tag.type].value)
        names = self._names(tag.field, NAMESPACE_INDEX, tag.description)
        node = self._add(folder, _Id.HasComponent, tag.name, names, definition, attributes)
        if tag.words:
            words = self._constant(tag.words, _Type.LocalizedText)
            name, attributes = "EnumStrings", self._variable(words, _Id.LocalizedText, rank=1)
        elif tag.unit:
            name = "EngineeringUnits"
            attributes = self._variable(self._unit(tag.unit), _Id.EUInformation)
        else:
            return
        parent, names = _Parent(node, definition), self._names(name, 0, "")
        self._add(
            parent, _Id.HasProperty, f"{tag.name}.{name}", names, _Id.PropertyType, attributes
        )

    def _variable(
        self, value: AttributeValue, data_type: int, rank: int = -1
    ) -> dict[ua.AttributeIds, AttributeValue]:
        readable = self._constant(ua.AccessLevel.CurrentRead.mask, _Type.Byte)
        return {
            _Attribute.Value: value,
            _Attribute.DataType: self._constant(_standard(data_type), _Type.NodeId),
            _Attribute.ValueRank: self._constant(rank, _Type.Int32),
            _Attribute.ArrayDimensions: self._constant((0,) if rank > 0 else (), _Type.UInt32),
            _Attribute.AccessLevel: readable,
            _Attribute.UserAccessLevel: readable,
            _Attribute.MinimumSamplingInterval: self._constant(0.0, _Type.Double),
            _Attribute.Historizing: self._constant(False, _Type.Boolean),
        }

    def _add(
        self,
        parent: "_Parent",
        relation: int,
        identifier: str,
        names: dict[ua.AttributeIds, AttributeValue],
        definition: int,
        attributes: dict[ua.AttributeIds, AttributeValue],
    ) -> NodeData:
        is_variable = _Attribute.Value in attributes
        node_class = ua.NodeClass.Variable if is_variable else ua.NodeClass.Object
        node = NodeData(node_id(identifier))
        node.attributes = attributes | names
        node.attributes[_Attribute.NodeId] = self._own_id
        node.attributes[_Attribute.NodeClass] = self._constant(node_class, _Type.Int32)
        node.attributes[_Attribute.WriteMask] = self._constant(0, _Type.UInt32)
        node.attributes[_Attribute.UserWriteMask] = self._constant(0, _Type.UInt32)
        node.references = [parent.reference_up(relation), self._type_reference(definition)]
        parent.node.references.append(_reference(relation, True, node, definition))
        self._space[node.nodeid] = node
        return node

    def _new_type_reference(self, definition: int) -> ua.ReferenceDescription:
        return _reference(_Id.HasTypeDefinition, True, self._space[_standard(definition)], 0)


class _Parent:
    def __init__(self, node: NodeData, definition: int) -> None:
        self.node = node
        self._definition = definition
        self._up: ua.ReferenceDescription | None = None

    def reference_up(self, relation: int) -> ua.ReferenceDescription:
        self._up = self._up or _reference(relation, False, self.node, self._definition)
        return self._up


def _echo_id(own: ua.NodeId, attribute: ua.AttributeIds) -> ua.DataValue:
    return ua.DataValue(ua.Variant(own, _Type.NodeId))


def node_id(name: str) -> ua.NodeId:
    return ua.NodeId(name, NAMESPACE_INDEX, ua.NodeIdType.String)


def _constant(value: Any, kind: ua.VariantType) -> AttributeValue:
    if isinstance(value, tuple):
        value = [ua.LocalizedText(entry) if isinstance(entry, str) else entry for entry in value]
    return AttributeValue(ua.DataValue(ua.Variant(value, kind)))


def _names(name: str, namespace: int, description: str) -> dict[ua.AttributeIds, AttributeValue]:
    return {
        _Attribute.BrowseName: _constant(ua.QualifiedName(name, namespace), _Type.QualifiedName),
        _Attribute.DisplayName: _constant(ua.LocalizedText(name), _Type.LocalizedText),
        _Attribute.Description: _constant(ua.LocalizedText(description), _Type.LocalizedText),
    }


def _reference(
    relation: int, forward: bool, to: NodeData, definition: int
) -> ua.ReferenceDescription:
    attributes: Any = to.attributes
    return ua.ReferenceDescription(
        _standard(relation),
        forward,
        to.nodeid,
        attributes[_Attribute.BrowseName].value.Value.Value,
        attributes[_Attribute.DisplayName].value.Value.Value,
        attributes[_Attribute.NodeClass].value.Value.Value,
        _standard(definition),
    )


def _unit_of(unit: str) -> ua.EUInformation:
    code = _UNIT_CODES.get(unit)
    return ua.EUInformation(
        "http://www.opcfoundation.org/UA/units/un/cefact",
        int.from_bytes(code.encode()) if code else -1,
        ua.LocalizedText(unit),
        ua.LocalizedText(unit),
    )
