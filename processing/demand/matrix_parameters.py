"""The parameters that the matrix algorithms have in common."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...core.formats.matrices.options import VALUE_KINDS
from .. import parameters as p

if TYPE_CHECKING:
    from ..inputs import Inputs


def matrix() -> p.Parameter:
    return p.layer("MATRIX", "Matrix", "A table with origin, destination and one or more fields of values.")


def value_kind() -> p.Parameter:
    return p.choice(
        "KIND",
        "Kind of values",
        VALUE_KINDS,
        "Trips add up, and a missing pair has none. Costs, such as times and fares, do not add up, may be zero or "
        "negative, and a missing pair is unknown. auto goes by the names of the values and of the file.",
    )


def id_fields(zones: str = "ZONES") -> list[p.Parameter]:
    """``zones`` is the name of the zone layer's parameter."""
    return [
        p.field("ORIGIN_FIELD", "Origin field", "MATRIX"),
        p.field("DESTINATION_FIELD", "Destination field", "MATRIX"),
        p.field("ZONE_ID", "Zone id field", zones),
    ]


def chosen_fields(inputs: Inputs, *roles: str) -> dict[str, str]:
    """The ``fields`` of a core function: those of ``id_fields``, and the ones for these further roles."""
    return inputs.fields("origin", "destination", *roles) | {"zone_id": inputs.value("ZONE_ID")}
