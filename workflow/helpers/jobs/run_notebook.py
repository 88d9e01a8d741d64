"""Run a notebook that is stored as text, by papermill in a Jupyter kernel, and keep the result."""

import argparse
import gc
import json
import logging
import os
import signal
import sys
import tempfile
from typing import Any

import jupytext
import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager

from .parameters import unknown_parameters

KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
# The kernel runs this first. Large libraries make many objects and little garbage, so looking for
# garbage less often, and not at all on exit, saves about half a second in every notebook.
# On exit ipykernel closes its sockets first, so its control thread may log a harmless traceback.
START = """
import atexit, gc
gc.set_threshold(20_000)
atexit.register(gc.freeze)
atexit.register(get_ipython().kernel.control_thread.join, 2)
del atexit, gc
"""
# The site shows a figure as SVG, and a notebook that a reader downloads shows it as PNG.
FIGURE_FORMATS = "--InlineBackend.figure_formats={'png', 'svg'}"


def manager_in(folder: str) -> type[AsyncKernelManager]:
    """Return a kernel manager that keeps its sockets in this folder, since ports could clash.

    With no kernel folders to search, the kernel is this interpreter, whatever else is registered.
    """

    class Manager(AsyncKernelManager):
        def __init__(self, **settings: Any) -> None:
            super().__init__(transport="ipc", ip=os.path.join(folder, "kernel"), **settings)
            self.connection_file = os.path.join(folder, "kernel.json")
            self.kernel_spec_manager = KernelSpecManager(kernel_dirs=[])

    return Manager


def run(source: str, executed: str, parameters: dict[str, Any]) -> None:
    """Execute the notebook with these parameters, and save it. Exits if a cell fails."""
    if unknown := unknown_parameters(source, list(parameters)):
        sys.exit("\n".join(unknown))
    notebook = jupytext.read(source)
    notebook.metadata.kernelspec = KERNEL
    short = len(os.fsencode(tempfile.gettempdir())) < 64  # a socket's path has about 100 bytes
    with tempfile.TemporaryDirectory(dir=None if short else "/tmp") as sockets:
        try:
            result = papermill.execute_notebook(
                notebook,
                None,
                parameters,
                progress_bar=False,
                log_output=True,
                kernel_manager_class=manager_in(sockets),
                extra_arguments=[f"--IPKernelApp.exec_lines={START}", FIGURE_FORMATS],
            )
        except papermill.PapermillExecutionError as error:
            sys.exit(f"{source} failed in this cell:\n\n{error.source}\n{error}")
    for cell in result.cells:  # papermill stops at sys.exit(), and calls that a success
        if any(output.output_type == "error" for output in cell.get("outputs", [])):
            sys.exit(f"{source} exited before its end, in this cell:\n\n{cell.source}")
    nbformat.write(result, executed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source")
    parser.add_argument("executed")
    parser.add_argument("parameters", nargs="*", type=json.loads, help="JSON objects")
    parser.add_argument("--threads", default="1")
    parser.add_argument("--cache", help="the folder for compiled code")
    parser.add_argument("--style", default=os.devnull, help="a Matplotlib style file")
    args = parser.parse_args()
    # One thread for linear algebra, whose rounding would otherwise depend on the machine's load.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    os.environ.update(NUMBA_NUM_THREADS=args.threads, TQDM_DISABLE="1", NO_COLOR="1")
    # Or glibc hands back the memory of each block of paths, which can cost a quarter of the time.
    os.environ.update(MALLOC_TRIM_THRESHOLD_=str(2**28), MALLOC_MMAP_THRESHOLD_=str(2**25))
    os.environ.pop("MPLBACKEND", None)  # the kernel then keeps figures in the notebook
    if args.cache:
        os.environ["NUMBA_CACHE_DIR"] = os.path.abspath(args.cache)
    # This hides the reader's own matplotlibrc, which might ask for TeX or a dark background.
    os.environ["MATPLOTLIBRC"] = os.path.abspath(args.style)
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # stop the kernel, as on Ctrl-C
    run(args.source, args.executed, {k: v for part in args.parameters for k, v in part.items()})


if __name__ == "__main__":
    main()
    gc.freeze()  # or Python would look for garbage, just to exit
