"""Subscriptions whose deadband and event filter work as the standard says.

asyncua compares a value with the last sample, so a slow ramp is never reported, and it fails
on a change between Good and Bad. It also makes a deep copy of every sample.
"""

# asyncua's annotations refuse its own constants.
# mypy: disable-error-code="attr-defined, arg-type"

from typing import Any

from asyncua import ua
from asyncua.server.monitored_item_service import MonitoredItemService
from asyncua.server.subscription_service import SubscriptionService
from asyncua.ua.uaprotocol_auto import DataChangeFilter  # what is decoded; `ua` has a subclass

from edge_mlu.publish.opcua.filters import EventFilter, is_supported

_SHORTEST_INTERVAL_MS = 10.0
_FILTER_UNSUPPORTED = ua.StatusCode(ua.StatusCodes.BadMonitoredItemFilterUnsupported)


class Subscriptions(SubscriptionService):
    async def create_subscription(
        self, params: ua.CreateSubscriptionParameters, *args: Any, **kwargs: Any
    ) -> ua.CreateSubscriptionResult:
        if not params.RequestedPublishingInterval >= _SHORTEST_INTERVAL_MS:
            params.RequestedPublishingInterval = _SHORTEST_INTERVAL_MS
        result = await super().create_subscription(params, *args, **kwargs)
        subscription = self.subscriptions[result.SubscriptionId]
        subscription.monitored_item_srv = _MonitoredItems(subscription, self.aspace)
        return result


class _MonitoredItems(MonitoredItemService):
    def _revise_queue_size(self, requested: int) -> int:
        return super()._revise_queue_size(requested or 100)

    def _create_events_monitored_item(
        self, params: ua.MonitoredItemCreateRequest
    ) -> ua.MonitoredItemCreateResult:
        if not is_supported(params.RequestedParameters.Filter.WhereClause):
            return ua.MonitoredItemCreateResult(_FILTER_UNSUPPORTED)
        return super()._create_events_monitored_item(params)

    async def _trigger_event(self, event: Any, mid: int) -> None:
        # Made here, as the client may have modified the filter since it subscribed.
        if (item := self._monitored_items.get(mid)) is not None:
            item.where_clause_evaluator = EventFilter(
                self.logger, self.aspace, item.filter.WhereClause
            )
        await super()._trigger_event(event, mid)

    async def datachange_callback(
        self, handle: int, value: ua.DataValue, error: ua.StatusCode | None = None
    ) -> None:
        item_id = self._monitored_datachange.get(handle)
        if item_id is None:
            return
        item = self._monitored_items[item_id]
        if item.mode != ua.MonitoringMode.Disabled and _is_news(
            item.mvalue.current_dvalue, value, item.filter
        ):
            item.mvalue.current_dvalue = value
            notification = ua.MonitoredItemNotification(item.client_handle, value)
            await self.isub.enqueue_datachange_event(item_id, notification, item.queue_size)


def _is_news(reported: Any, sample: Any, rule: object) -> bool:
    if reported is None or reported.StatusCode != sample.StatusCode:
        return True
    old, new = reported.Value.Value, sample.Value.Value
    if not isinstance(rule, DataChangeFilter):
        return bool(old != new)
    if rule.Trigger == ua.DataChangeTrigger.Status:
        return False
    if rule.DeadbandType == ua.DeadbandType.Absolute and isinstance(new, int | float):
        return bool(abs(new - old) > rule.DeadbandValue)
    if rule.Trigger == ua.DataChangeTrigger.StatusValueTimestamp:
        return bool(old != new or reported.SourceTimestamp != sample.SourceTimestamp)
    return bool(old != new)
