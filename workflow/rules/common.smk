"""Settings, checks and functions. Every input is checked here, before any job starts."""

import hashlib
import json
import math
import os
import platform
import re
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
from helpers.jobs.mistakes import InputError, refuse, suggestion
from helpers.jobs.parameters import parameters_of, unknown_parameters
from helpers.simulate.paper import blocks_of, paper_cases
from helpers.site.browser import find_chromium
from helpers.site.pages import unnumbered_notebooks
from helpers.site.provenance import source_version

PAPER_TABLES = "workflow/cases/paper_tables.csv"
NOTEBOOKS = "workflow/notebooks"


def stop(error):
    print(f"Error: {error}", file=sys.stderr)
    sys.exit(2)


try:
    SETTINGS = settings.checked_config(config)
    STUDIES = settings.load_studies(SETTINGS["profile"], SETTINGS["path_scale"])
    PAPER_CASES = paper_cases(PAPER_TABLES)
    CUSTOM_JOBS = user_cases.jobs(user_cases.read_cases(SETTINGS["cases"], SETTINGS["seed"]))
except InputError as error:
    stop(error)

EXAMPLE = STUDIES.pop("example")
RESULTS = f"results/{SETTINGS['profile']}"
CUSTOM = f"results/custom/{user_cases.folder_name(SETTINGS['cases'])}"
CACHE = f"{RESULTS}/numba"
FIRST_SEED = SETTINGS["seed"] * settings.SEEDS_PER_RUN

# Each page of the book that is executed, and its source.
CHAPTERS = {path.stem: str(path) for path in sorted(Path("book/chapters").glob("*.md"))}
CHAPTERS |= {name: f"book/{name}.md" for name in unnumbered_notebooks(Path("book"))}
TABLES = sorted({case["table"] for case in PAPER_CASES})

# Each result file holds measured times, or else depends on the seed alone.
TIMINGS = ["compile", "intensity", "speed", "benchmark", "factors", "picard"]
DATA = [study for study in STUDIES if study not in TIMINGS]
AWAITED = ["exact"]  # long simulations cannot start before it is done
# These studies are long, so each is split into this many jobs. Its notebook takes its own share.
SPLIT = {"kernel_errors": 2, "calibration": 4, "solutions": 3, "factors": 4}
RESULT_FILES = ["particles", "inferred", *DATA, *TIMINGS]

# Each exhibit of the book, and its notebook. One notebook serves all the paper's tables.
EXHIBITS = {path.stem: str(path) for path in sorted(Path(NOTEBOOKS, "exhibits").glob("*.py"))}
EXHIBITS |= {f"table{number}": f"{NOTEBOOKS}/paper/table.py" for number in TABLES}


def files_in(*folders):
    """Return the files in these folders, except for Python's caches and editors' leftovers."""
    found = (path for top in folders for path in Path(top).rglob("*") if path.is_file())
    junk = re.compile(r"[.#].*|.*~|__pycache__")
    return sorted(str(path) for path in found if not any(map(junk.fullmatch, path.parts)))


# The code that each kind of job may use. An edit there reruns those jobs, and no others.
PACKAGE_CODE = [*files_in("src"), "uv.lock"]
JOB_CODE = [*PACKAGE_CODE, "workflow/helpers/__init__.py"]
JOB_CODE += files_in("workflow/helpers/jobs", "book/examples")
SIMULATION_CODE = JOB_CODE + files_in("workflow/helpers/simulate")
CHAPTER_CODE = [*SIMULATION_CODE, "book/figures.mplstyle"]
EXHIBIT_CODE = CHAPTER_CODE + files_in("workflow/helpers/exhibits")
SITE_CODE = EXHIBIT_CODE + files_in("workflow/helpers/site")
CUSTOM_CODE = files_in("workflow/helpers/custom")

RUN_NOTEBOOK = (
    "python -m helpers.jobs.run_notebook {input.notebook:q} {output.notebook:q} "
    "{params.files:q} {params.settings:q} --threads={threads} --cache={params.cache:q} "
    "> {log:q} 2>&1"
)


def notebook_job(notebook, code):
    """Return a notebook's inputs. Its parameter ``x_csv`` asks for the result file x."""
    named = {f"{name}_csv": result_file(name) for name in results_for(notebook)}
    if "cases" in parameters_of(notebook):
        named["cases"] = PAPER_TABLES
    return {"notebook": notebook, "code": code, **named}


def results_for(notebook):
    return [name.removesuffix("_csv") for name in parameters_of(notebook) if name.endswith("_csv")]


def study_notebook(study):
    return f"{NOTEBOOKS}/simulate/{study}.py"


def study_mistakes():
    given = {study_notebook(study): ["result", *block] for study, block in STUDIES.items()}
    for notebook, names in (given | dict.fromkeys(EXHIBITS.values(), ["folder"])).items():
        if not os.path.exists(notebook):
            yield f"studies.yaml has an entry for {notebook}, which does not exist"
            continue
        yield from unknown_parameters(notebook, names)
        for name in set(results_for(notebook)) - set(RESULT_FILES):
            hint = suggestion(name, RESULT_FILES)
            yield f"{notebook} reads {name}_csv, but studies.yaml has no entry {name!r}; {hint}"


try:
    refuse("studies.yaml, or a notebook,", list(study_mistakes()))
except InputError as error:
    stop(error)


def chapter_inputs(wildcards):
    return {
        "notebook": CHAPTERS[wildcards.chapter],
        "code": [*CHAPTER_CODE, result_file("compile")],
    }


def result_file(name):
    return f"{RESULTS}/{'timings' if name in TIMINGS else 'data'}/{name}.csv"


def files(wildcards, input, output):
    """Return a job's named inputs and outputs, as JSON parameters for its notebook."""
    named = {**dict(input.items()), **dict(output.items())}
    return json.dumps({k: v for k, v in named.items() if k not in ("notebook", "code")})


def parameters(**values):
    """Return a function that gives these parameters as JSON. A change to them reruns the job."""
    return lambda wildcards: json.dumps(values)


def study_parameters(wildcards):
    """Return a study's settings as JSON, with the seed and the example if it asks for them."""
    offered = {"seed": FIRST_SEED, "example": EXAMPLE}
    asked = parameters_of(study_notebook(wildcards.study))
    share = {k: int(v) for k, v in wildcards.items() if k in ("part", "parts")}
    given = {k: v for k, v in offered.items() if k in asked}
    return json.dumps(given | share | STUDIES[wildcards.study])


def part_names(study):
    """Return the names of a split study's jobs, such as calibration.1of4."""
    parts = SPLIT[study]
    if "cases" in parameters_of(study_notebook(study)):  # it may be split by the paper's blocks
        parts = min(parts, len(blocks_of(PAPER_TABLES)))
    return [f"{study}.{n + 1}of{parts}" for n in range(parts)]


def timed_jobs():
    """Return the files that say how long each notebook of this run took."""
    whole = [study for study in [*DATA, *TIMINGS, "merge"] if study not in SPLIT]
    parts = [name for study in SPLIT for name in part_names(study)]
    names = [f"simulate/{name}" for name in [*whole, *parts, *shard_names()]]
    names += [f"exhibits/{name}" for name in EXHIBITS] + [f"chapters/{name}" for name in CHAPTERS]
    return [f"{RESULTS}/jobs/{name}.tsv" for name in names]


def study_inputs(wildcards):
    return notebook_job(study_notebook(wildcards.study), [*SIMULATION_CODE, result_file("compile")])


def shard_names():
    """Return the names of the jobs that simulate the paper's tables, such as table4.kernel.1of4."""
    names = []
    for table in TABLES:
        cases = [case for case in PAPER_CASES if case["table"] == table]
        paths = settings.scaled_paths(max(case["paths"] for case in cases), SETTINGS["path_scale"])
        shards = math.ceil(paths / SETTINGS["paths_per_shard"])
        own = "integration_by_parts" if cases[0]["model"] == "black_scholes" else "kernel"
        for method in [own, "inferred"]:
            names += [f"table{table}.{method}.{n + 1}of{shards}" for n in range(shards)]
    return names


def shard_inputs(wildcards):
    job = notebook_job(f"{NOTEBOOKS}/paper/particles.py", [*SIMULATION_CODE, result_file("compile")])
    if wildcards.method == "inferred":
        job["kernel_errors"] = result_file("kernel_errors")
    return job


def shard_parameters(wildcards):
    share = {"shard": int(wildcards.shard) - 1, "shards": int(wildcards.shards)}
    run = {"path_scale": SETTINGS["path_scale"], "seed": FIRST_SEED}
    return json.dumps({"table": int(wildcards.table), "method": wildcards.method, **share, **run})


def exhibit_inputs(wildcards):
    return notebook_job(EXHIBITS[wildcards.exhibit], EXHIBIT_CODE)


def headline_check():
    """Return the target that checks the README, if this run has the settings that it quotes."""
    quoted = [SETTINGS[key] for key in ("profile", "seed", "path_scale")] == ["paper", 0, 1]
    return [f"{RESULTS}/headlines.txt"] if quoted and os.path.exists("README.md") else []


def print_inputs(wildcards):
    """Return the PDF's inputs, or stop before any job starts if Chromium is missing."""
    try:
        find_chromium()
    except InputError as error:
        stop(error)
    return SITE_CODE


def exhibit_parameters(wildcards):
    number = wildcards.exhibit.removeprefix("table")
    return json.dumps({"table": int(number)} if number.isdigit() else {})


def custom_parameters(wildcards):
    return json.dumps({"part": int(wildcards.part), **{k: SETTINGS[k] for k in ("cases", "seed")}})


def custom_digest(wildcards):
    """Return a hash of one job's cases, so that an edit to the table reruns that job alone."""
    return hashlib.sha256(repr(CUSTOM_JOBS[int(wildcards.part)]).encode()).hexdigest()


wildcard_constraints:
    exhibit="|".join(EXHIBITS),
    chapter="|".join(CHAPTERS),
    method="[a-z_]+",
    table=r"\d+",
    shard=r"\d+",
    shards=r"\d+",
    part=r"\d+",
    parts=r"\d+",
