"""Settings, checks and functions. Every input is checked here, before any job starts."""

import hashlib
import json
import math
import os
import platform
import sys
from pathlib import Path

if platform.system() == "Windows":
    print(
        "Error: the workflow needs Linux or macOS. On Windows, run it under WSL: "
        "https://learn.microsoft.com/windows/wsl/install",
        file=sys.stderr,
    )
    sys.exit(2)

# Jobs run this checkout's code, in the environment that runs Snakemake.
IMPORTED = [os.path.abspath(folder) for folder in ("src", "workflow", "book/examples")]
sys.path[:0] = IMPORTED
os.environ.update(
    PYTHONPATH=os.pathsep.join(IMPORTED),
    PATH=os.pathsep.join([os.path.dirname(sys.executable), *os.get_exec_path()]),
)
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or every job would parse SciPy afresh

from helpers.custom import user_cases
from helpers.jobs import settings
from helpers.jobs.dependencies import book_sources, code_of
from helpers.jobs.mistakes import InputError
from helpers.simulate.paper import paper_cases
from helpers.simulate.provenance import source_version
from helpers.site.browser import find_chromium

PAPER_TABLES = "workflow/cases/paper_tables.csv"
try:
    SETTINGS = settings.checked_config(config)
    STUDIES = settings.load_studies(SETTINGS["profile"], SETTINGS["path_scale"])
    PAPER_CASES = paper_cases(PAPER_TABLES)
    CUSTOM_JOBS = user_cases.jobs(user_cases.read_cases(SETTINGS["cases"], SETTINGS["seed"]))
except InputError as error:
    print(f"Error: {error}", file=sys.stderr)
    sys.exit(2)

RESULTS = f"results/{SETTINGS['profile']}"
CUSTOM = f"results/custom/{user_cases.folder_name(SETTINGS['cases'])}"
CACHE = f"{RESULTS}/numba"
FIRST_SEED = SETTINGS["seed"] * settings.SEEDS_PER_RUN

CHAPTERS = sorted(path.stem for path in Path("book/chapters").glob("*.md"))
TABLES = sorted({case["table"] for case in PAPER_CASES})

# Studies whose results depend on the seed alone, and those that hold timings.
DATA = ["exact", "prices", "kernel_errors", "bandwidth", "coverage", "heston_steps", "basket_terms"]
DATA += ["solutions", "pictures", "equations"]
TIMINGS = ["compile", "intensity", "speed", "benchmark", "factors", "picard"]

# Each exhibit of the book, and the result files that it shows.
EXHIBITS = {
    **{f"table{number}": ["particles", "exact", "prices"] for number in TABLES},
    "overview": ["particles", "exact", "prices"],
    "limits": ["exact", "prices"],
    "audit": ["exact", "kernel_errors"],
    "bandwidth": ["bandwidth"],
    "coverage": ["coverage"],
    "intensity": ["intensity"],
    "heston_steps": ["heston_steps"],
    "basket": ["basket_terms", "speed"],
    "benchmark": ["benchmark", "compile"],
    "speed": ["speed"],
    "solutions": ["solutions"],
    "factors": ["factors"],
    "equations": ["equations"],
    "picard": ["picard"],
    "dial": ["pictures"],
    "family": ["pictures"],
    "smoothing": ["pictures", "bandwidth"],
    "rounds": ["pictures"],
}

RUN_NOTEBOOK = (
    "python -m helpers.jobs.run_notebook {input.notebook:q} {output.notebook:q} "
    "{params.files:q} {params.settings:q} --threads={threads} --cache={params.cache:q} "
    "> {log:q} 2>&1"
)


def notebook_job(notebook, compiled=False):
    """A notebook, and all the code that running it can reach."""
    code = code_of(notebook, "workflow/helpers/jobs/run_notebook.py")
    return {"notebook": notebook, "code": code + [result_file("compile")] * compiled}


def chapter_inputs(wildcards):
    return notebook_job(f"book/chapters/{wildcards.chapter}.md", compiled=True)


def result_file(name):
    return f"{RESULTS}/{'timings' if name in TIMINGS else 'data'}/{name}.csv"


def files(wildcards, input, output):
    """A job's named inputs and outputs, as parameters of its notebook."""
    named = {**dict(input.items()), **dict(output.items())}
    return json.dumps({k: v for k, v in named.items() if k not in ("notebook", "code")})


def parameters(**values):
    """A job's other parameters. Snakemake reruns the job when they change."""
    return lambda wildcards: json.dumps(values)


def study_parameters(wildcards):
    values = dict(STUDIES.get(wildcards.study, {}))
    if wildcards.study != "prices":
        values["seed"] = FIRST_SEED
    if wildcards.study in ("bandwidth", "coverage", "intensity", "speed", "pictures"):
        values["example"] = STUDIES["example"]
    return json.dumps(values)


def study_inputs(wildcards):
    named = notebook_job(f"workflow/notebooks/simulate/{wildcards.study}.py", compiled=True)
    on_paper = wildcards.study in ("exact", "prices", "kernel_errors")
    return named | ({"cases": PAPER_TABLES} if on_paper else {})


def shard_names():
    """table1.kernel.1of4 and so on, for all of the paper's simulations."""
    names = []
    for table in TABLES:
        cases = [case for case in PAPER_CASES if case["table"] == table]
        paths = settings.scaled_paths(max(case["paths"] for case in cases), SETTINGS["path_scale"])
        shards = math.ceil(paths / SETTINGS["paths_per_shard"])
        by_parts = ["integration_by_parts"] * (cases[0]["model"] == "black_scholes")
        for method in ["kernel", *by_parts]:
            names += [f"table{table}.{method}.{n + 1}of{shards}" for n in range(shards)]
    return names


def shard_parameters(wildcards):
    share = {"shard": int(wildcards.shard) - 1, "shards": int(wildcards.shards)}
    run = {"path_scale": SETTINGS["path_scale"], "seed": FIRST_SEED}
    return json.dumps({"table": int(wildcards.table), "method": wildcards.method, **share, **run})


def exhibit_inputs(wildcards):
    named = {f"{name}_csv": result_file(name) for name in EXHIBITS[wildcards.exhibit]}
    named |= notebook_job(f"workflow/notebooks/exhibits/{wildcards.exhibit.rstrip('0123456789')}.py")
    on_paper = wildcards.exhibit.startswith(("table", "overview", "audit", "limits"))
    return named | ({"cases": PAPER_TABLES} if on_paper else {})


def headline_check():
    """The README quotes the paper profile at its default settings."""
    quoted = [SETTINGS[key] for key in ("profile", "seed", "path_scale")] == ["paper", 0, 1]
    return [f"{RESULTS}/headlines.txt"] * (quoted and os.path.exists("README.md"))


def print_inputs(wildcards):
    """Snakemake asks for these only if the PDF is wanted, and before any job starts."""
    try:
        find_chromium()
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    return code_of("workflow/helpers/site/build_pdf.py")


def exhibit_parameters(wildcards):
    number = wildcards.exhibit.removeprefix("table")
    return json.dumps({"table": int(number)} if number.isdigit() else {})


def custom_parameters(wildcards):
    return json.dumps({"part": int(wildcards.part), **{k: SETTINGS[k] for k in ("cases", "seed")}})


def custom_digest(wildcards):
    """Stands in for the table as an input, so that an edit reruns only the job that it touches."""
    return hashlib.sha256(repr(CUSTOM_JOBS[int(wildcards.part)]).encode()).hexdigest()


wildcard_constraints:
    exhibit="|".join(EXHIBITS),
    chapter="|".join(CHAPTERS),
    method="[a-z_]+",
    table=r"\d+",
    shard=r"\d+",
    shards=r"\d+",
    part=r"\d+",
