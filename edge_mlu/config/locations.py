"""A register or a node, and the words with which a device vouches for its readings."""

from typing import Annotated, Literal, Protocol, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from edge_mlu.config.addresses import parse_node
from edge_mlu.config.tables import BadKeyError, Duration, Table, at_key

ByteOrder = Literal["ABCD", "CDAB", "BADC", "DCBA"]
NumberType = Literal["float32", "float64", "int16", "uint16", "int32", "uint32", "int64", "uint64"]
RegisterTable = Literal["holding", "input", "coil", "discrete"]


class RegisterLayout(Protocol):
    @property
    def byte_order(self) -> ByteOrder: ...

    @property
    def enron(self) -> bool: ...


class Location(Table):
    """Where a device holds one number."""

    address: int | None = Field(None, alias="register", ge=0, le=65535, strict=True)
    node: str | None = None
    written_type: NumberType | None = Field(None, alias="type")
    byte_order: ByteOrder | None = None

    @property
    def type(self) -> NumberType:
        return self.written_type or "float32"

    @property
    def size(self) -> int:
        """In bytes."""
        return int(self.type[-2:]) // 8

    def order(self, device: RegisterLayout) -> ByteOrder:
        """A device's order is that of its long numbers; a lone register is high byte first."""
        return self.byte_order or (device.byte_order if self.size > 2 else "ABCD")

    def register_size(self, device: RegisterLayout) -> int:
        """In bytes. An Enron register holds a whole 32-bit number."""
        return 4 if device.enron and self.size >= 4 else 2

    def registers(self, device: RegisterLayout) -> range:
        first = self.address or 0
        return range(first, first + self.size // self.register_size(device))

    @field_validator("address", mode="before")
    @classmethod
    def _not_a_manuals_number(cls, written: object) -> object:
        for origin, table in ((400001, "."), (300001, ', with table = "input".')):
            if isinstance(written, int) and 0 <= written - origin <= 65535:
                raise ValueError(f"Manuals count from {origin}. Write {written - origin}{table}")
        return written

    @field_validator("node")
    @classmethod
    def _is_a_node_id(cls, written: str | None) -> str | None:
        if written is not None:
            parse_node(written)
        return written


class Readable(Location):
    """A location that is polled: in any table, or one element of an array."""

    table: RegisterTable = "holding"
    index: int | None = Field(None, ge=0, strict=True)

    @property
    def is_coil(self) -> bool:
        """Whether its table holds single bits."""
        return self.table in ("coil", "discrete")

    @property
    def label(self) -> str:
        if self.node is not None:
            return f"node {self.node}{'' if self.index is None else f'[{self.index}]'}"
        return f"{self.table}{'' if self.is_coil else ' register'} {self.address}"

    @model_validator(mode="after")
    def _table_fits(self) -> Self:
        if self.is_coil and self.model_fields_set & {"written_type", "bit", "byte_order"}:
            raise BadKeyError("table", 'This is one bit. Remove "type", "bit" and "byte_order".')
        return self


class Word(Readable):
    """A status word, a code or a counter. Only its bits under `mask` count."""

    mask: int | None = Field(None, ge=1, lt=2**64, strict=True)

    @property
    def type(self) -> NumberType:
        return self.written_type or "uint16"

    @property
    def bits(self) -> int:
        """How many it can have. A node's own type is not known until it is read."""
        return 64 if self.node is not None else 1 if self.is_coil else 8 * self.size

    @model_validator(mode="after")
    def _mask_fits(self) -> Self:
        if self.mask is not None and self.type.startswith("float"):
            raise BadKeyError("mask", f'A {self.type} has no status bits. Use type = "uint32".')
        if self.mask is not None and self.mask >> self.bits:
            mend = "Remove it." if self.is_coil else 'Give a longer type, like type = "uint32".'
            raise BadKeyError("mask", f"This is wider than the {self.label}. {mend}")
        return self


def _parse_codes(written: object) -> tuple[int, ...]:
    codes = written if isinstance(written, list) else [written]
    whole = tuple(int(code) for code in codes if isinstance(code, int))
    if not whole or len(whole) < len(codes):
        raise ValueError("Give a whole number without quotes, like 0 or 0x40, or a list of them.")
    return whole


class Requirement(Word):
    """A reading is bad unless this word has one of the values in `equals`."""

    equals: Annotated[tuple[int, ...], BeforeValidator(_parse_codes)]
    meaning: str = ""  # of any other value, in the user's words

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        with at_key("equals"):
            for code in self.equals:
                if self.mask is not None and code & ~self.mask:
                    raise ValueError(
                        "This has bits outside the mask, so it could never be met. Give the bits "
                        f"in their place, like 0 or {self.mask:#x}."
                    )
                is_signed = self.node is not None or self.type.startswith(("int", "float"))
                if abs(code) >> self.bits or (code < 0 and not is_signed):
                    raise ValueError(f'The {self.label} cannot hold this. Check its "type".')
        return self


class Heartbeat(Word):
    """A word that keeps changing while the device renews its values."""

    max_age: Duration | None = None  # of its last change


def _is_a_list(written: object) -> object:
    if not isinstance(written, list):
        raise ValueError("Give a list, like [{ register = 406, mask = 0x4000, equals = 0 }].")
    return written


Requirements = Annotated[tuple[Requirement, ...], BeforeValidator(_is_a_list)]
