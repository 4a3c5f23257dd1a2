import pytest
from qgis.core import QgsProject
from support.running import Run, application


@pytest.fixture(autouse=True)
def project():
    application()
    yield QgsProject.instance()
    QgsProject.instance().clear()


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    """The sample town's three inputs to ``assign``."""
    path = Run("sampledata", OUTPUT=tmp_path_factory.mktemp("sample") / "town.gpkg")["OUTPUT"]
    return {name.upper(): f"{path}|layername={name}" for name in ("roads", "zones", "demand")}
