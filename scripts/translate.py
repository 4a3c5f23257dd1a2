"""Lists the texts of the dialogs and menus in a Qt Linguist file, keeping the translations that it already holds.

Usage, with QGIS's Python: scripts/translate.py plugin/i18n/viario_de.ts.
Qt's lrelease then makes the .qm file that the plugin loads.
"""

import ast
import importlib.util
import sys
from pathlib import Path
from xml.etree import ElementTree

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QTranslator

ROOT = Path(__file__).resolve().parents[1]
CONTEXT = "Viario"


class Recorder(QTranslator):
    """Algorithms' texts are translated by their base class, so Qt's own tools cannot find them in the source."""

    def __init__(self) -> None:
        super().__init__()
        self.texts: list[str] = []

    def translate(self, context: str, text: str, *_: object) -> None:
        if context == CONTEXT:
            self.texts.append(text)


def toolbox_texts() -> list[str]:
    spec = importlib.util.spec_from_file_location("viario", ROOT / "__init__.py")
    sys.modules["viario"] = viario = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(viario)
    QgsApplication.installTranslator(recorder := Recorder())
    plugin = viario.classFactory(None)
    plugin.initProcessing()
    for algorithm in QgsApplication.processingRegistry().providerById("viario").algorithms():
        for ask in (algorithm.displayName, algorithm.group, algorithm.tags, algorithm.shortHelpString):
            ask()
    plugin.unload()
    return recorder.texts


def menu_texts() -> list[str]:
    trees = [ast.parse(path.read_text(encoding="utf-8")) for path in sorted((ROOT / "plugin").glob("*.py"))]
    calls = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Call)]
    return [ast.literal_eval(call.args[0]) for call in calls if ast.unparse(call.func) == "tr"]


def write(path: Path, texts: list[str]) -> None:
    messages = ElementTree.parse(path).iter("message") if path.exists() else ()  # noqa: S314
    known = {message.findtext("source"): message for message in messages}
    root = ElementTree.Element("TS", version="2.1", language=path.stem.removeprefix("viario_"))
    context = ElementTree.SubElement(root, "context")
    ElementTree.SubElement(context, "name").text = CONTEXT
    for text in dict.fromkeys(filter(None, texts)):
        if (message := known.get(text)) is None:
            message = ElementTree.Element("message")
            ElementTree.SubElement(message, "source").text = text
            ElementTree.SubElement(message, "translation", type="unfinished")
        context.append(message)
    ElementTree.indent(root)
    path.parent.mkdir(parents=True, exist_ok=True)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    application = QgsApplication([], False)
    write(Path(sys.argv[1]), menu_texts() + toolbox_texts())
