"""``viario:exportmatrix``."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from ... import core
from ...core.common.monitor import Monitor
from ...core.formats.matrices.options import WRITE_LAYOUTS
from .. import parameters as p
from ..algorithm import Algorithm
from ..demand import matrix_parameters
from ..results import File, Outputs

if TYPE_CHECKING:
    from ..inputs import Inputs

_FILE_FILTER = (
    "CSV files (*.csv);;Excel workbooks (*.xlsx);;OpenDocument spreadsheets (*.ods);;"
    "Open Matrix files (*.omx);;TNTP files (*.tntp);;Tab-separated files (*.tsv *.txt)"
)


class ExportMatrix(Algorithm):
    ID = "exportmatrix"
    TITLE = "Export matrix"
    GROUP = "formats"
    TAGS = "matrix,export,od,trips,demand,skim,omx,tntp,csv,excel,xlsx,ods,wide,pivot"
    HELP = (
        "Writes a matrix as CSV, xlsx, ODS, TNTP or OMX, as the file's name ends. Import matrix reads it back.",
        "A long table and an OMX file take every field of numbers. A wide table and a TNTP file take one: the first "
        "whose name speaks of trips, such as commuters, or else the first. Where the file has a cell for every pair, "
        "a missing pair has zero trips, or a blank cost.",
        "Give the zones to get their order, and rows for those without trips. Writing OMX needs the package h5py.",
    )

    def dialog(self) -> list[p.Parameter]:
        return [
            matrix_parameters.matrix(),
            p.choice(
                "LAYOUT",
                "Layout of a table",
                WRITE_LAYOUTS,
                "long has a row for each pair; wide has a row for each origin and a column for each destination.",
            ),
            p.text(
                "VALUES",
                "Fields to write",
                "Names with commas between them, where * stands for any letters. Empty writes all with numbers.",
            ),
            p.layer("ZONES", "Zones", "Sets which zones the file has, and their order.", optional=True),
            *p.advanced(matrix_parameters.value_kind(), *matrix_parameters.id_fields()),
            p.file_out("OUTPUT", "Matrix file", _FILE_FILTER, "The end of its name chooses the format."),
        ]

    def compute(self, inputs: Inputs, monitor: Monitor) -> Outputs:
        write = partial(
            core.write_matrix,
            inputs.matrix("MATRIX", inputs.value("KIND")),
            **inputs.keywords("LAYOUT", "VALUES", "KIND"),
            zones=inputs.layer("ZONES"),
            fields=matrix_parameters.chosen_fields(inputs),
            monitor=monitor,
        )
        return {"OUTPUT": File(write)}
