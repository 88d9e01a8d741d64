"""Our papermill engine leaves in a notebook what a Jupyter kernel would."""

import os
import subprocess
import sys

import jupytext
import nbformat
from nbclient import NotebookClient

from known import ROOT

NOTEBOOK = """# %%
import matplotlib.pyplot as plt, pandas as pd
from IPython.display import Math, display
print("a", end="")
print("b")
plt.plot([1, 2])
plt.show()
display(Math("x^2"))
plt.plot([2, 1])
pd.DataFrame({"a": [1]})
# %% [markdown]
# Prose.
# %%
import sys
print("c", file=sys.stderr)
3;
# %%
4
"""


def outputs(notebook):
    kept = ("output_type", "name", "text", "data", "execution_count")
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    return [[{key: out.get(key) for key in kept} for out in cell.outputs] for cell in cells]


def test_the_outputs_are_a_kernels(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable), prepend=os.pathsep)
    (tmp_path / "in.py").write_text(NOTEBOOK)
    command = [sys.executable, "-m", "helpers.jobs.run_notebook", tmp_path / "in.py"]
    subprocess.run([*command, tmp_path / "out.ipynb"], cwd=ROOT / "workflow", check=True)
    ours = nbformat.read(tmp_path / "out.ipynb", as_version=4)
    nbformat.validate(ours)
    client = NotebookClient(jupytext.read(tmp_path / "in.py"), coalesce_streams=True)
    assert [len(cell) for cell in outputs(ours)] == [5, 1, 1]
    assert outputs(ours) == outputs(client.execute())
