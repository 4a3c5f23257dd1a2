"""``viario:importmatrix``."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

from ... import core
from ...core.common.monitor import Monitor
from ...core.formats.matrices.options import DECIMAL_MARKS, FILE_SUFFIXES, READ_LAYOUTS
from .. import parameters as p
from ..algorithm import Algorithm
from ..demand import matrix_parameters
from ..results import Outputs

if TYPE_CHECKING:
    from ..inputs import Inputs


class ImportMatrix(Algorithm):
    ID = "importmatrix"
    TITLE = "Import matrix"
    GROUP = "formats"
    TAGS = "matrix,import,od,trips,demand,skim,omx,tntp,csv,excel,xlsx,ods,wide,unpivot"
    HELP = (
        "Reads a matrix from CSV, xlsx, ODS, TNTP or OMX, and writes a table with a row for each pair of zones: "
        "origin, destination and the values.",
        "A table may be long (a row for each pair) or wide (a row for each origin and a column for each "
        "destination). Titles and totals are recognised and left out. If the rows are destinations, transpose.",
        "Cells of zero trips are left out, and the trips of a repeated pair are summed. Costs, such as times and "
        "fares, keep their zeros. The log says how the file was read and what was left out.",
    )
    RESULTS: ClassVar = {
        "TOTAL": (float, "Sum of the trips, or of the first values"),
        "PAIRS": (float, "Pairs of zones"),
    }

    def dialog(self) -> list[p.Parameter]:
        patterns = " ".join(f"*{suffix}" for suffix in FILE_SUFFIXES)
        return [
            p.file(
                "FILE",
                "Matrix file",
                f"Matrices ({patterns})",
                "A long or wide table, a TNTP trips file, or an OMX file.",
            ),
            p.text(
                "VALUES",
                "Columns or OMX matrices to read",
                "Names with commas between them, where * stands for any letters. Empty reads all. "
                "For a wide table, the name to give its values, such as time_min.",
            ),
            matrix_parameters.value_kind(),
            p.flag("TRANSPOSE", "Transpose (rows are destinations)", "Swaps origins and destinations."),
            p.text("SHEET", "Sheet of a workbook", "Its name. Empty takes the first that holds a table."),
            *p.advanced(
                p.choice("LAYOUT", "Layout of a table", READ_LAYOUTS, "auto tells them apart by the first rows."),
                p.flag("KEEP_ZEROS", "Keep cells of zero trips", "Gives a row for every cell that is not blank."),
                p.choice(
                    "DECIMAL", "Decimal mark", DECIMAL_MARKS, "Settles numbers such as 1,234 where nothing else does."
                ),
                p.text("LOOKUP", "OMX lookup with the zone ids", "Its name. Needed only if there are several."),
                p.text("ORIGIN_FIELD", "Origin column of a long table", "Empty finds it by its name."),
                p.text("DESTINATION_FIELD", "Destination column of a long table", "Empty finds it by its name."),
            ),
            p.sink("OUTPUT", "Matrix", p.TABLE, "A row for each pair: origin, destination and the values."),
        ]

    def compute(self, inputs: Inputs, monitor: Monitor) -> Outputs:
        from ...core.formats.matrices.reading import main_total

        options = inputs.keywords("SHEET", "LAYOUT", "VALUES", "KIND", "KEEP_ZEROS", "TRANSPOSE", "LOOKUP", "DECIMAL")
        fields = inputs.fields("origin", "destination")
        matrix = core.read_matrix(inputs.value("FILE"), **options, fields=fields, monitor=monitor)
        return {"OUTPUT": matrix, "TOTAL": main_total(matrix, inputs.value("KIND")), "PAIRS": len(matrix)}
