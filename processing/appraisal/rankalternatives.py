"""``viario:rankalternatives``."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

from ... import core
from ...core.appraisal.ranking.options import SCALINGS
from ...core.common.monitor import Monitor
from .. import parameters as p
from ..algorithm import Algorithm
from ..results import File, Outputs, Styled
from ..styles import ranking as styles

if TYPE_CHECKING:
    from ..inputs import Inputs

_FIELDS_HELP = "In place of a table of criteria. All fields count the same."


class RankAlternatives(Algorithm):
    ID = "rankalternatives"
    TITLE = "Rank alternatives"
    GROUP = "appraisal"
    TAGS = "multicriteria,mca,mcda,scenario,appraisal,weight,score,sensitivity,compare"
    HELP = (
        "Ranks the rows of any table, such as scenarios or sites, by weighted criteria. It shows what each criterion "
        "adds to a score, and how far each weight must move before another alternative wins.",
        "The table of criteria has a row for each field that counts: criterion (the field's name), weight, and best "
        "(high or low). For equal weights, choose the fields to maximise and minimise instead.",
    )
    RESULTS: ClassVar = {
        "WINNER": (str, "Best alternative"),
        "SCORE": (float, "Its score (0 to 1)"),
        "MARGIN": (float, "Its lead over the second"),
    }

    def dialog(self) -> list[p.Parameter]:
        return [
            p.layer("ALTERNATIVES", "Alternatives", "A row for each, and a field for each criterion."),
            p.layer("CRITERIA", "Criteria", "criterion, weight, and best (high or low).", optional=True),
            p.field("MAXIMIZE", "Fields to maximise", "ALTERNATIVES", _FIELDS_HELP, many=True),
            p.field("MINIMIZE", "Fields to minimise", "ALTERNATIVES", _FIELDS_HELP, many=True),
            p.choice(
                "SCALING",
                "Scaling",
                SCALINGS,
                "ratio compares each value with the best. range gives the worst 0 and the best 1, and takes any sign.",
            ),
            *p.advanced(p.field("NAME_FIELD", "Name field", "ALTERNATIVES")),
            p.sink("OUTPUT", "Ranking", p.TABLE, "The alternatives, best first, with rank and score."),
            p.sink("OUTPUT_CONTRIBUTIONS", "Contributions", p.TABLE, "By alternative and criterion.", optional=True),
            p.sink("OUTPUT_SENSITIVITY", "Sensitivity", p.TABLE, "The weights that change the winner.", optional=True),
            p.report(),
        ]

    def compute(self, inputs: Inputs, monitor: Monitor) -> Outputs:
        ranking = core.rank_alternatives(
            inputs.layer("ALTERNATIVES"),
            inputs.layer("CRITERIA"),
            **inputs.keywords("MAXIMIZE", "MINIMIZE", "SCALING"),
            name=inputs.value("NAME_FIELD"),
            monitor=monitor,
        )
        return {
            "OUTPUT": Styled(ranking.alternatives, styles.ranks),
            "OUTPUT_CONTRIBUTIONS": ranking.contributions,
            "OUTPUT_SENSITIVITY": ranking.sensitivity,
            "REPORT": File.of_text(ranking.report),
            "WINNER": ranking.winner,
            "SCORE": ranking.score,
            "MARGIN": ranking.margin,
        }
