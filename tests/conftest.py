import fcntl
import gc
import os
import shutil

# Before NumPy is imported: idle threads of its linear algebra spin on the other worker's core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(20_000)  # the compiler makes many objects and little garbage

import numba  # noqa: E402
import pytest  # noqa: E402

from project import QUICK, copy_project, snakemake  # noqa: E402


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="run the slow tests, and not the quick")


def pytest_collection_modifyitems(config, items):
    """Keep the quick tests, or the slow ones. Tests that are named on the command line all run."""
    if config.args_source is config.ArgsSource.TESTPATHS:
        wants_slow = config.getoption("slow")
        items[:] = [item for item in items if bool(item.get_closest_marker("slow")) == wants_slow]
    # One worker starts on these. At the end of the queue, the other would steal one and only wait.
    items.sort(key=lambda item: "small_run" not in item.fixturenames)


@pytest.fixture(autouse=True)
def one_thread_a_worker(worker_id):
    """The workers fill the cores. A test of threads asks for more."""
    if worker_id != "master":
        numba.set_num_threads(1)


@pytest.fixture(scope="session")
def shared(tmp_path_factory, worker_id):
    """``shared(name, build)`` is a folder that is built once, by the first worker to ask for it."""
    own = tmp_path_factory.getbasetemp()
    root = own if worker_id == "master" else own.parent

    def folder(name, build):
        with open(root / f"{name}.lock", "a+") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not (root / name).exists():
                (root / name).mkdir()
                build(root / name)
                (root / f"{name}.built").touch()
        assert (root / f"{name}.built").exists(), f"{name} failed to build in an earlier test"
        return root / name

    return folder


@pytest.fixture(scope="session")
def quick_run(shared):
    """The project after the quick workflow has run from end to end, in a path with spaces."""

    def build(folder):
        snakemake(copy_project(folder), "all", "tables", *QUICK, brief=False)

    return shared("my copy (1)", build)


@pytest.fixture
def scratch(quick_run, tmp_path):
    """A finished run that a test may spoil."""
    return shutil.copytree(quick_run, tmp_path / "scratch copy")
