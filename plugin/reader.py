"""The manual's pages in a window of QGIS. Few desktops have a program that shows Markdown."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import QObject, Qt, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices, QImage, QTextCursor
from qgis.PyQt.QtWidgets import QTextBrowser, QToolBar, QVBoxLayout, QWidget

from ..processing.language import tr
from ..processing.manual import DOCS, SCHEME

_WIDTH = 1000  # pixels
_HEIGHT = 760  # pixels
_MARGIN = 16  # pixels
_PICTURE_WIDTH = 900  # pixels


class Manual(QObject):
    """Opens the addresses behind the dialogs' Help buttons."""

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self._reader: Reader | None = None
        QDesktopServices.setUrlHandler(SCHEME, self._open)

    def show(self, page: str, topic: str = "") -> None:
        if self._reader is None:
            self._reader = Reader(self.parent())
        self._reader.show()
        self._reader.raise_()
        self._reader.read((DOCS / page).resolve(), topic)

    def remove(self) -> None:
        QDesktopServices.unsetUrlHandler(SCHEME)
        if self._reader is not None:
            self._reader.deleteLater()
        self.deleteLater()

    @pyqtSlot(QUrl)
    def _open(self, url: QUrl) -> None:
        self.show(url.path(), url.fragment())


class Reader(QWidget):
    def __init__(self, window: QWidget | None) -> None:
        super().__init__(window, Qt.WindowType.Window)
        self.setWindowTitle(tr("Viario manual"))
        self.resize(_WIDTH, _HEIGHT)
        self.text = _Page()
        self.text.setOpenLinks(False)
        self.text.document().setDocumentMargin(_MARGIN)
        self.text.anchorClicked.connect(self._follow)
        bar = QToolBar()
        back = bar.addAction(tr("Back"), self.text.backward)
        back.setEnabled(False)
        self.text.backwardAvailable.connect(back.setEnabled)
        bar.addAction(tr("Contents"), lambda: self.read(DOCS / "README.md"))
        layout = QVBoxLayout(self)
        layout.addWidget(bar)
        layout.addWidget(self.text)

    def read(self, page: Path, topic: str = "") -> None:
        """Scrolls to the heading whose anchor is ``topic``, or else to the first whose anchor starts with it."""
        self.text.setSource(QUrl.fromLocalFile(str(page)))
        headings = self._headings()
        found = headings.get(topic) or next((headings[anchor] for anchor in headings if anchor.startswith(topic)), None)
        if topic and found:
            self.text.moveCursor(QTextCursor.MoveOperation.End)  # so that the heading comes in at the top
            self.text.setTextCursor(found)
        else:
            self.text.verticalScrollBar().setValue(0)

    def _headings(self) -> dict[str, QTextCursor]:
        """By anchor. Of two that are alike, the first."""
        headings: dict[str, QTextCursor] = {}
        block = self.text.document().begin()
        while block.isValid():
            if block.blockFormat().headingLevel():
                headings.setdefault(_anchor(block.text()), QTextCursor(block))
            block = block.next()
        return headings

    def _follow(self, link: QUrl) -> None:
        url = self.text.source().resolved(link)
        if url.isLocalFile() and url.path().endswith(".md"):
            self.read(Path(url.toLocalFile()), url.fragment())
        else:
            QDesktopServices.openUrl(url)


def _anchor(heading: str) -> str:
    """As GitHub makes it, so that a link works both there and here."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


class _Page(QTextBrowser):
    def loadResource(self, kind: int, name: QUrl) -> Any:
        """Qt would show a picture at its full size, however narrow the window."""
        content = super().loadResource(kind, name)
        if content and name.path().endswith(".png") and (picture := QImage.fromData(content)).width() > _PICTURE_WIDTH:
            return picture.scaledToWidth(_PICTURE_WIDTH, Qt.TransformationMode.SmoothTransformation)
        return content
