"""The parameters that the matrix algorithms have in common."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...core.formats.matrices.options import KINDS
from .. import parameters as p

if TYPE_CHECKING:
    from ..inputs import Inputs


def matrix() -> p.Parameter:
    return p.layer("MATRIX", "Matrix", "A table with origin, destination and one or more fields of values.")


def kind() -> p.Parameter:
    return p.choice(
        "KIND",
        "Kind of values",
        KINDS,
        "Trips add up, and a missing pair has none. Costs, such as times and fares, do not add up, may be zero or "
        "negative, and a missing pair is unknown. auto goes by the names of the values and of the file.",
    )


def id_fields() -> list[p.Parameter]:
    return [
        p.field("ORIGIN_FIELD", "Origin field", "MATRIX"),
        p.field("DESTINATION_FIELD", "Destination field", "MATRIX"),
        p.field("ZONE_ID", "Zone id field", "ZONES"),
    ]


def fields(inputs: Inputs) -> dict[str, str]:
    names = {role: f"{role.upper()}_FIELD" for role in ("origin", "destination", "value", "district")} | {
        "zone_id": "ZONE_ID"
    }
    return {role: inputs.value(name) for role, name in names.items() if inputs.has(name)}
