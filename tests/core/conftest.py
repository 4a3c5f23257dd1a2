import pytest

from viario.core import sample_town


@pytest.fixture(scope="session")
def town():
    return sample_town()
