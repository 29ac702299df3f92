import shutil
from pathlib import Path

import pytest

import repairc

PROJECT = Path(__file__).parents[2]


@pytest.fixture
def project():
    return PROJECT


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working directory, but for the examples."""
    shutil.copytree(PROJECT / "programs", tmp_path / "programs")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def staff(folder):
    return repairc.load("programs/staff")
