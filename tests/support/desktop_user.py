"""Inside QGIS Desktop: a user who installs the zip, chooses from menus and presses buttons.

A scenario is a generator function that takes the ``User``. It yields while it waits, so QGIS runs its own event loop,
as for a person. Nothing here may import a compiled library: that would hide faults that depend on which thread does.
"""

import faulthandler
import gc
import importlib.util
import json
import os
import runpy
import sys
import time
import traceback
import warnings
from pathlib import Path

from qgis import utils
from qgis.core import QgsApplication, QgsProject
from qgis.gui import QgsProcessingAlgorithmDialogBase
from qgis.PyQt.QtCore import Qt, QThreadPool, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QMessageBox, QPushButton, QTextEdit
from qgis.utils import iface

_RUN_SECONDS = 600
_WINDOW_SECONDS = 90  # the sample town is made before its dialog opens
_STEP_MILLISECONDS = 20


class User:
    def __init__(self, folder):
        self.folder = folder
        self.faults = []  # errors, questions and warnings that a user should never meet

    def wait_until(self, condition, seconds=_WINDOW_SECONDS):
        """Returns the condition's value."""
        deadline = time.monotonic() + seconds
        while not (value := condition()):
            assert not self.faults, self.faults
            assert time.monotonic() < deadline, "It did not happen in time."
            yield
        return value

    def pause(self, seconds=0.2):
        end = time.monotonic() + seconds
        yield from self.wait_until(lambda: time.monotonic() > end)

    def install(self):
        import pyplugin_installer

        pyplugin_installer.instance().installFromZipFile(str(next(self.folder.glob("viario-*.zip"))))
        yield from self.wait_until(lambda: "viario" in utils.active_plugins)

    def use_one_pool_thread(self):
        """So that every task lands on the thread of the one before."""
        manager = QgsApplication.taskManager()
        pool = manager.threadPool() if hasattr(manager, "threadPool") else QThreadPool.globalInstance()
        pool.setMaxThreadCount(1)
        pool.setExpiryTimeout(-1)

    def menu_entry(self, path):
        """The action of a path such as "Viario > Tutorial"; None if there is none."""
        actions = iface.mainWindow().menuBar().actions()
        for title in path.split(" > "):
            action = next((each for each in actions if each.text().replace("&", "").rstrip("…") == title), None)
            if action is None:
                return None
            actions = action.menu().actions() if action.menu() else []
        return action

    def dialogs(self):
        windows = QApplication.topLevelWidgets()
        return [each for each in windows if isinstance(each, QgsProcessingAlgorithmDialogBase) and each.isVisible()]

    def choose(self, path):
        """Choose a menu entry, and return the algorithm's dialog that opens."""
        self.menu_entry(path).trigger()
        gc.collect()  # whatever only a cycle keeps alive goes now, and not by chance
        (dialog,) = yield from self.wait_until(self.dialogs)
        return dialog

    def button(self, dialog, text):
        buttons = dialog.findChildren(QPushButton)
        return next(each for each in buttons if each.isVisible() and each.text().replace("&", "") == text)

    def press(self, dialog, text):
        QTest.mouseClick(self.button(dialog, text), Qt.MouseButton.LeftButton)

    def log(self, dialog):
        return dialog.findChild(QTextEdit, "txtLog").toPlainText()

    def run(self, dialog):
        """Press Run, and return what the run adds to the log."""
        before = len(self.log(dialog))
        self.press(dialog, "Run")
        assert len(self.log(dialog)) > before, "Run does nothing."
        yield from self.wait_for_the_end(dialog)
        return self.log(dialog)[before:]

    def wait_for_the_end(self, dialog):
        yield from self.wait_until(lambda: not dialog.cancelButton().isEnabled(), _RUN_SECONDS)
        yield from self.pause()

    def close(self, dialog):
        self.press(dialog, "Close")
        yield from self.wait_until(lambda: not self.dialogs())

    def node(self, name):
        """In the Layers panel, the topmost layer of a name."""
        return next(node for node in QgsProject.instance().layerTreeRoot().findLayers() if node.name() == name)

    def photograph(self, name):
        """The whole screen, as a PNG in the session's folder."""
        yield from self.pause(0.5)
        yield from self.wait_until(lambda: not iface.mapCanvas().isDrawing())
        yield from self.pause(0.3)
        QApplication.primaryScreen().grabWindow(0).save(str(self.folder / f"{name}.png"))

    def dismiss_questions(self):
        if isinstance(box := QApplication.activeModalWidget(), QMessageBox):
            self.faults.append(f"A message box: {box.text()}")
            box.reject()

    def hear_warning(self, message, category, filename, line, *_):
        if "/plugins/viario/" in filename:
            self.faults.append(f"{category.__name__} in {filename}, line {line}: {message}")

    def hear_exception(self, *exception):
        self.faults.append("".join(traceback.format_exception(*exception)))


def play(file, scenario, folder):
    """Run a scenario, write its outcome, and quit QGIS by its menu."""
    faulthandler.enable(sys.__stderr__)
    _load_support()
    user = User(Path(folder))
    sys.excepthook = user.hear_exception
    warnings.showwarning = user.hear_warning
    warnings.filterwarnings("always", module=r"viario\.")
    watch = QTimer(iface.mainWindow())
    watch.timeout.connect(user.dismiss_questions)
    watch.start(500)

    def whole_session():
        iface.mainWindow().setGeometry(0, 0, 1600, 1000)
        yield from user.install()
        findings = yield from runpy.run_path(file)[scenario](user)
        assert not user.faults, user.faults
        return findings

    steps = whole_session()

    def step():
        try:
            next(steps)
        except StopIteration as end:
            _write_outcome(user, "", end.value or {})
            QgsProject.instance().setDirty(False)
            iface.actionExit().trigger()
        except BaseException:
            _write_outcome(user, traceback.format_exc(), {})
            QApplication.primaryScreen().grabWindow(0).save(str(user.folder / "failure.png"))
            os._exit(1)
        else:
            QTimer.singleShot(_STEP_MILLISECONDS, step)

    QTimer.singleShot(_STEP_MILLISECONDS, step)


def _write_outcome(user, error, findings):
    (user.folder / "outcome.json").write_text(json.dumps({"error": error, "findings": findings}))


def _load_support():
    spec = importlib.util.spec_from_file_location("support", Path(__file__).with_name("__init__.py"))
    sys.modules["support"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["support"])
