import shutil

import pytest

from project import QUICK, copy_project, snakemake


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that need the workflow's run share a worker, so that it runs once."""
    for item in items:
        if {"quick_run", "site"} & set(item.fixturenames):
            item.add_marker(pytest.mark.xdist_group("quick_run"))


@pytest.fixture(scope="session")
def quick_run(tmp_path_factory):
    """The project after the quick workflow has run from end to end, in a path with spaces."""
    folder = copy_project(tmp_path_factory.mktemp("run") / "my copy (1)")
    snakemake(folder, *QUICK)
    return folder


@pytest.fixture
def scratch(quick_run, tmp_path):
    """A finished run that a test may spoil."""
    return shutil.copytree(quick_run, tmp_path / "scratch copy")
