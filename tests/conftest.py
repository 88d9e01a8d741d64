import fcntl
import os
import shutil

# Before NumPy is imported: idle threads of its linear algebra spin on the other worker's core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numba  # noqa: E402
import pytest  # noqa: E402

from project import QUICK, copy_project, snakemake  # noqa: E402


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
    return shared(
        "my copy (1)", lambda folder: snakemake(copy_project(folder), *QUICK, brief=False)
    )


@pytest.fixture
def scratch(quick_run, tmp_path):
    """A finished run that a test may spoil."""
    return shutil.copytree(quick_run, tmp_path / "scratch copy")
