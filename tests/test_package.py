"""The zip meets the rules of the QGIS plugin repository, but for the publisher's contact fields."""

import configparser
import re
import subprocess
import sys
import zipfile
from pathlib import Path, PurePosixPath

import pytest

ROOT = Path(__file__).resolve().parents[1]
MAX_BYTES = 25_000_000
REQUIRED = ("name", "description", "about", "version", "qgisMinimumVersion", "author")
CONTACTS = ("email", "homepage", "repository", "tracker")


def package(folder, *options):
    return subprocess.run(
        [sys.executable, ROOT / "scripts" / "package", folder, *options], capture_output=True, text=True
    )


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    with zipfile.ZipFile(package(tmp_path_factory.mktemp("dist")).stdout.strip()) as files:
        yield files


@pytest.fixture(scope="module")
def metadata(archive):
    parser = configparser.ConfigParser()
    parser.optionxform = str  # the repository minds the case
    parser.read_string(archive.read("viario/metadata.txt").decode("utf-8"))
    return dict(parser["general"])


def test_it_is_one_small_folder_with_nothing_hidden_compiled_or_executable(archive):
    assert Path(archive.filename).stat().st_size <= MAX_BYTES
    assert {"viario/__init__.py", "viario/LICENSE"} <= set(archive.namelist())
    for entry in archive.infolist():
        path = PurePosixPath(entry.filename)
        assert path.parts[0] == "viario"
        assert not re.search(r"\.\.|/\.|\.pyc|__pycache__|\.(exe|dll|so|dylib|bat|sh|ps1|cmd)$", entry.filename)
        assert not entry.external_attr >> 16 & 0o111, path
        assert path.suffix in (".png", ".qm") or b"\0" not in archive.read(entry), path


def test_it_holds_every_file_of_the_plugin(archive):
    paths = (path for name in ("core", "processing", "plugin", "docs") for path in (ROOT / name).rglob("*.*"))
    wanted = {path.relative_to(ROOT).as_posix() for path in paths if path.suffix not in (".pyc", ".ts")}
    assert wanted - {name.removeprefix("viario/") for name in archive.namelist()} == set()


def test_the_metadata_is_complete(archive, metadata):
    assert [field for field in REQUIRED if not metadata.get(field)] == []
    assert "/" not in metadata["author"]
    assert f"viario/{metadata['icon']}" in archive.namelist()
    assert (metadata["hasProcessingProvider"], metadata["qgisMaximumVersion"]) == ("yes", "4.99")


def test_a_zip_for_publishing_is_refused_while_a_contact_field_is_missing(metadata, tmp_path):
    done = package(tmp_path, "--publish")
    missing = [field for field in CONTACTS if not metadata.get(field)]
    assert [field for field in CONTACTS if field in done.stderr] == missing
    assert (done.returncode == 0) == any(tmp_path.iterdir()) == (not missing)
