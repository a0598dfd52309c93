"""Alarms and resets as OPC UA events, from the meter's object and from the Server object."""

# asyncua's annotations refuse its own constants.
# mypy: disable-error-code="attr-defined, arg-type"

import uuid
from datetime import UTC, datetime
from typing import Any

from asyncua import Server, ua

from edge_mlu.alarms.codes import Status
from edge_mlu.meters.results import Event
from edge_mlu.publish.opcua.nodes import NAMESPACE_INDEX, node_id

_SEVERITIES = {
    Status.MAINTENANCE: 300,
    Status.FUNCTION_CHECK: 400,
    Status.OUT_OF_SPEC: 600,
    Status.FAILURE: 900,
}
_NEWS = 100


class Events:
    def __init__(self, server: Server, template: Any) -> None:
        self._server = server
        self._event = template

    @classmethod
    async def create(cls, server: Server) -> "Events":
        base = server.get_node(ua.ObjectIds.BaseEventType)
        name = ua.QualifiedName("MeterEventType", NAMESPACE_INDEX)
        # Numeric ids, as every string id could be some meter's name.
        event_type = await base.add_object_type(ua.NodeId(1, NAMESPACE_INDEX), name)
        for number, field in enumerate(("Kind", "Name"), 2):
            await event_type.add_property(
                ua.NodeId(number, NAMESPACE_INDEX), ua.QualifiedName(field, NAMESPACE_INDEX), ""
            )
        return cls(server, (await server.get_event_generator(event_type)).event)

    async def emit(self, happened: Event) -> None:
        event = self._event
        event.EventId = uuid.uuid4().bytes
        event.Time = datetime.fromtimestamp(happened.time, UTC)
        event.ReceiveTime = datetime.now(UTC)
        event.SourceNode, event.SourceName = node_id(happened.owner), happened.owner
        event.Kind, event.Name = happened.kind, happened.name
        event.Message = ua.LocalizedText(happened.message)
        is_raised = happened.kind == "alarm_raised"
        event.Severity = _SEVERITIES.get(happened.status, _NEWS) if is_raised else _NEWS
        for notifier in (event.SourceNode, ua.NodeId(ua.ObjectIds.Server)):
            event.emitting_node = notifier
            await self._server.iserver.subscription_service.trigger_event(event)
