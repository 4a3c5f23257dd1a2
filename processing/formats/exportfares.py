"""``viario:exportfares``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ... import core
from ...core.common.monitor import Monitor
from .. import parameters as p
from ..algorithm import Algorithm
from ..results import File, Outputs
from .importgtfs import feed_parameter, merge_parameter

if TYPE_CHECKING:
    from ..inputs import Inputs


class ExportFares(Algorithm):
    ID = "exportfares"
    TITLE = "Export fares to GTFS"
    GROUP = "formats"
    TAGS = "gtfs,transit,public transport,export,fares,tariff,zones"
    HELP = (
        "Writes a copy of a GTFS feed that has a designed zone tariff in place of its own fares.",
        "Every platform gets the zone of its station, and fare_attributes.txt and fare_rules.txt are replaced. "
        "Other files about the old fares, such as those of Fares v2, are left out and named in the log. "
        "All else is copied unchanged.",
    )

    def dialog(self) -> list[p.Parameter]:
        return [
            feed_parameter(),
            p.layer(
                "STOPS",
                "Stops by zone",
                "The stops from the tariff design: stop_id and zone, and for prices by borders part and next_parts.",
            ),
            p.layer("PRICES", "Prices", "A table with borders and price, or with from_zone, to_zone and price."),
            p.text("CURRENCY", "Currency (such as EUR)", "Leave it empty for the currency of the feed's own fares."),
            *p.advanced(merge_parameter("Give the same distance as when importing the feed.")),
            p.file_out("OUTPUT", "Feed with the new fares", "Zip files (*.zip)", "It cannot be the feed itself."),
        ]

    def compute(self, inputs: Inputs, monitor: Monitor) -> Outputs:
        feed = inputs.value("FEED")
        stops = inputs.layer("STOPS")
        prices = inputs.layer("PRICES")
        options = inputs.keywords("CURRENCY", "MERGE_DISTANCE")
        return {"OUTPUT": File(lambda path: core.export_fares(feed, stops, prices, path, **options, monitor=monitor))}
