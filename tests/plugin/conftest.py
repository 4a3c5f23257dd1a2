import pytest
from support.running import Run


@pytest.fixture(scope="session")
def sample(tmp_path_factory):
    """The run that wrote the sample town and its feed."""
    folder = tmp_path_factory.mktemp("sample")
    return Run("sampledata", OUTPUT=folder / "town.gpkg", OUTPUT_FEED=folder / "buses.zip")
