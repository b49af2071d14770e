import json
import os
import shutil

import pytest

from rorepro.cli import main


@pytest.fixture(scope="session")
def book(tmp_path_factory):
    """The whole book at the smoke profile, built from an editable copy of its sources."""
    root = tmp_path_factory.mktemp("book")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(root)
        assert main(["init", "."]) == 0
        assert main(["build", "--profile", "smoke"]) == 0
    return root / "_build" / "html"


@pytest.fixture(scope="session")
def exhibits(book):
    manifest = json.loads((book / "exhibits" / "manifest.json").read_bytes())
    assert manifest["format"] == 1
    return {entry["id"]: entry for entry in manifest["exhibits"]}


@pytest.fixture(scope="session")
def program():
    def find(name):
        if not shutil.which(name):
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
        return shutil.which(name)

    return find
