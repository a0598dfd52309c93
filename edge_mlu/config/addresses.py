"""Network addresses and OPC UA node ids, as the station file writes them."""

import base64
import re
import uuid
from typing import NamedTuple

_HOST_PORT = re.compile(
    r"(?:\[(?P<v6>[0-9A-Fa-f:.]+(?:%\w+)?)\]|(?P<name>(?:[\w-]{1,63}\.?)*+))(?::(?P<port>\d{1,5}))?",
    re.ASCII,
)
_NODE = re.compile(
    r"(?:ns=(?P<index>\d{1,5});|nsu=(?P<uri>[^;]+);)?(?P<kind>[isgb])=(?P<name>.+)", re.ASCII
)


class NodeAddress(NamedTuple):
    namespace: int | str  # an index, or a URI to look up on each connection
    identifier: int | str | uuid.UUID | bytes


def split_address(written: str) -> tuple[str, int | None]:
    """`"host:502"` gives ("host", 502). A part that is left out is "" or None."""
    match = _HOST_PORT.fullmatch(written.strip())
    if match is None or int(match["port"] or 0) > 65535:
        # The text is not repeated, as it could hold a password.
        raise ValueError('This is no address. Write a host and a port, like "127.0.0.1:5020".')
    return match["v6"] or match["name"], int(match["port"]) if match["port"] else None


def join_address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def parse_node(written: str) -> NodeAddress:
    if match := _NODE.fullmatch(written.strip()):
        namespace = match["uri"].replace("%3B", ";") if match["uri"] else int(match["index"] or 0)
        try:
            identifier = _identifier(match["kind"], match["name"])
        except ValueError:
            pass
        else:
            if isinstance(namespace, str) or namespace <= 65535:
                return NodeAddress(namespace, identifier)
    raise ValueError(
        f'"{written}" is no node id. Write it like "nsu=urn:plant;s=FT101.dp" or "ns=2;i=1001".'
    )


def _identifier(kind: str, name: str) -> int | str | uuid.UUID | bytes:
    if kind == "g":
        return uuid.UUID(name)
    if kind == "b":
        return base64.b64decode(name, validate=True)
    if kind == "s":
        return name
    if not 0 <= int(name) < 2**32:
        raise ValueError
    return int(name)
