"""Event filters that work as OPC 10000-4, 7.7.3, says.

asyncua's `OfType` leaves out subtypes, and a filter that it cannot work out passes no event and
gives no error.
"""

# asyncua's annotations refuse its own constants.
# mypy: disable-error-code="attr-defined, arg-type"

import fnmatch
import re
from typing import Any

from asyncua import ua
from asyncua.server.monitored_item_service import WhereClauseEvaluator

_UNSUPPORTED = (
    ua.FilterOperator.Cast,
    ua.FilterOperator.InView,
    ua.FilterOperator.RelatedTo,
    ua.FilterOperator.BitwiseAnd,
    ua.FilterOperator.BitwiseOr,
)
_SUBTYPE = ua.NodeId(ua.ObjectIds.HasSubtype)
_LIKE_PART = re.compile(r"\\(.)|\[(\^?)([^\]]+)\]|(.)", re.DOTALL)
_WILDCARDS = {"%": "*", "_": "?"}


def is_supported(where: ua.ContentFilter) -> bool:
    return not any(element.FilterOperator in _UNSUPPORTED for element in where.Elements or ())


class EventFilter(WhereClauseEvaluator):
    def _eval_el(self, index: int, event: Any) -> Any:
        element = self.elements[index]
        if element.FilterOperator != ua.FilterOperator.OfType:
            return super()._eval_el(index, event)
        wanted, kind = self._eval_op(element.FilterOperands[0], event), event.EventType
        while kind is not None and kind != wanted:
            references = self._aspace[kind].references
            parents = (
                r.NodeId for r in references if r.ReferenceTypeId == _SUBTYPE and not r.IsForward
            )
            kind = next(parents, None)
        return kind is not None

    def _eval_op(self, op: Any, event: Any) -> Any:
        try:
            value = super()._eval_op(op, event)
        except AttributeError:  # a field of another type of event, such as a condition's
            return None
        return value.Text if isinstance(value, ua.LocalizedText) else value

    def _like_operator(self, string: str, pattern: str) -> bool:
        return isinstance(string, str) and fnmatch.fnmatchcase(
            string, _LIKE_PART.sub(_glob, pattern)
        )


def _glob(part: re.Match[str]) -> str:
    escaped, negation, listed, plain = part.groups()
    if listed:
        return f"[{'!' * bool(negation)}{listed}]"
    literal = escaped or plain
    return _WILDCARDS.get(plain) or (f"[{literal}]" if literal in "*?[" else literal)
