"""The base class: the one place where errors, progress and cancelling meet QGIS."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING, Any, ClassVar

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputBoolean,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QIcon

from ..core.common.errors import ViarioError
from ..core.common.monitor import Monitor, Note
from .language import tr, translated
from .libraries import require_libraries
from .locations import table_file
from .manual import help_url
from .parameters import Parameter
from .presets import choose_sample
from .results import Outputs

if TYPE_CHECKING:
    from .inputs import Inputs

GROUPS = {  # by folder, in the order of a study
    "formats": "Import and export",
    "network": "Networks",
    "zoning": "Zoning",
    "demand": "Demand",
    "traffic": "Traffic",
    "transit": "Public transport",
    "logistics": "Logistics",
    "appraisal": "Appraisal",
}
_RESULT_TYPES = {float: QgsProcessingOutputNumber, bool: QgsProcessingOutputBoolean, str: QgsProcessingOutputString}


class Feedback(Monitor):
    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        self._feedback = feedback

    def show(self, note: Note) -> None:
        (self._feedback.pushWarning if note.is_warning else self._feedback.pushInfo)(note.text)

    def show_progress(self, fraction: float) -> None:
        self._feedback.setProgress(100 * fraction)

    def is_cancelled(self) -> bool:
        return self._feedback.isCanceled()


class Algorithm(QgsProcessingAlgorithm):
    """A subclass sets the constants, lists its ``dialog`` and does its work in ``compute``.

    (``run`` is taken: QGIS calls it to start the algorithm.)
    """

    ID: ClassVar[str]
    TITLE: ClassVar[str]
    GROUP: ClassVar[str]
    TAGS: ClassVar[str]
    HELP: ClassVar[Sequence[str]]  # paragraphs
    RESULTS: ClassVar[Mapping[str, tuple[type, str]]] = {}  # name: float, bool or str, and a label

    def dialog(self) -> list[Parameter]:
        raise NotImplementedError

    def compute(self, inputs: Inputs, monitor: Monitor) -> Outputs:
        raise NotImplementedError

    def name(self) -> str:
        return self.ID

    def displayName(self) -> str:
        return tr(self.TITLE)

    def groupId(self) -> str:
        return self.GROUP

    def group(self) -> str:
        return tr(GROUPS[self.GROUP])

    def tags(self) -> list[str]:
        return tr(self.TAGS).split(",")

    def icon(self) -> QIcon:
        return self.provider().group_icon(self.GROUP) if self.provider() else super().icon()

    def shortHelpString(self) -> str:
        return "\n".join(escape(tr(paragraph), quote=False) for paragraph in self.HELP)

    def helpUrl(self) -> str:
        return help_url(self)

    def createCustomParametersWidget(self, parent: Any = None) -> None:
        """QGIS asks this on the main thread just before it builds its own dialog, which it does on None."""
        choose_sample(self, QgsProject.instance())

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, config: Any = None) -> None:
        for parameter in self.dialog():
            self.addParameter(translated(parameter))
        for name, (kind, label) in self.RESULTS.items():
            self.addOutput(_RESULT_TYPES[kind](name, tr(label)))

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> tuple[bool, str]:
        """Table files are left to our own reader, which opens some that QGIS cannot."""
        stand_in = QgsVectorLayer("None", "table", "memory")
        tables = {
            parameter.name(): stand_in
            for parameter in self.parameterDefinitions()
            if parameter.type() == "source" and table_file(parameters.get(parameter.name()))
        }
        return super().checkParameterValues({**parameters, **tables}, context)

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Outputs:
        monitor = Feedback(feedback or QgsProcessingFeedback())
        try:
            require_libraries()
            from .inputs import Inputs
            from .outputs import Destinations

            inputs = Inputs(self, parameters, context, monitor)
            with Destinations(inputs) as destinations:
                return destinations.write(self.compute(inputs, monitor.stage(0, 0.9)), monitor.stage(0.9, 1))
        except ViarioError as error:
            message = str(error)
        except MemoryError:
            message = "There is not enough memory. Close other programs, or use a smaller input."
        raise QgsProcessingException(message)  # out here, so that it carries no chain of causes
