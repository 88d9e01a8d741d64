"""From cases and settings to tidy CSV files. The longest jobs have the highest priority."""


# A job that measures times uses one core, and asks for more to keep other jobs off them.
HALF_THE_CORES = max((os.cpu_count() or 1) // 2, 1)


rule compile:
    input:
        **notebook_job(f"{NOTEBOOKS}/compile.py", SIMULATION_CODE),
    output:
        notebook=f"{RESULTS}/notebooks/simulate/compile.ipynb",
        result=result_file("compile"),
    log:
        f"{RESULTS}/logs/compile.log",
    benchmark:
        f"{RESULTS}/jobs/simulate/compile.tsv"
    threads: 2
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        files=files,
        settings=parameters(cache=CACHE),
        cache=CACHE,
    shell:
        RUN_NOTEBOOK


rule particles:
    input:
        unpack(shard_inputs),
    output:
        notebook=f"{RESULTS}/notebooks/simulate/table{{table}}.{{method}}.{{shard}}of{{shards}}.ipynb",
        result=f"{RESULTS}/shards/table{{table}}.{{method}}.{{shard}}of{{shards}}.json",
    log:
        f"{RESULTS}/logs/table{{table}}.{{method}}.{{shard}}of{{shards}}.log",
    benchmark:
        f"{RESULTS}/jobs/simulate/table{{table}}.{{method}}.{{shard}}of{{shards}}.tsv"
    priority: 2
    threads: SETTINGS["threads"]
    resources:
        mem_mb=lambda wildcards, threads: 600 + 200 * threads,
        runtime=10 + SETTINGS["paths_per_shard"] // 2_000_000,
    params:
        files=files,
        settings=shard_parameters,
        cache=CACHE,
    shell:
        RUN_NOTEBOOK


rule merge:
    input:
        **notebook_job(f"{NOTEBOOKS}/paper/merge.py", SIMULATION_CODE),
        shards=[f"{RESULTS}/shards/{name}.json" for name in shard_names()],
    output:
        notebook=f"{RESULTS}/notebooks/simulate/merge.ipynb",
        result=result_file("particles"),
        inferred=result_file("inferred"),
    log:
        f"{RESULTS}/logs/merge.log",
    benchmark:
        f"{RESULTS}/jobs/simulate/merge.tsv"
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        files=files,
        settings=parameters(path_scale=SETTINGS["path_scale"], seed=FIRST_SEED),
        cache=CACHE,
    shell:
        RUN_NOTEBOOK


rule study:
    input:
        unpack(study_inputs),
    output:
        notebook=f"{RESULTS}/notebooks/simulate/{{study}}.ipynb",
        result=f"{RESULTS}/data/{{study}}.csv",
    log:
        f"{RESULTS}/logs/{{study}}.log",
    benchmark:
        f"{RESULTS}/jobs/simulate/{{study}}.tsv"
    wildcard_constraints:
        study="|".join(name for name in DATA if name not in [*AWAITED, *SPLIT]),
    priority: 1
    threads: SETTINGS["threads"]
    resources:
        mem_mb=lambda wildcards, threads: 600 + 200 * threads,
        runtime=10,
    params:
        files=files,
        settings=study_parameters,
        cache=CACHE,
    shell:
        RUN_NOTEBOOK


use rule study as awaited_study with:
    wildcard_constraints:
        study="|".join(AWAITED),
    priority: 3


use rule study as study_part with:
    output:
        notebook=f"{RESULTS}/notebooks/simulate/{{study}}.{{part}}of{{parts}}.ipynb",
        result=f"{RESULTS}/shards/{{study}}.{{part}}of{{parts}}.csv",
    log:
        f"{RESULTS}/logs/{{study}}.{{part}}of{{parts}}.log",
    benchmark:
        f"{RESULTS}/jobs/simulate/{{study}}.{{part}}of{{parts}}.tsv"
    wildcard_constraints:
        study="|".join(SPLIT),
    priority: 3
    threads: lambda wildcards: HALF_THE_CORES if wildcards.study in TIMINGS else SETTINGS["threads"]


rule join_parts:
    input:
        lambda wildcards: [f"{RESULTS}/shards/{name}.csv" for name in part_names(wildcards.study)],
    output:
        f"{RESULTS}/{{folder}}/{{study}}.csv",
    log:
        f"{RESULTS}/logs/{{folder}}.{{study}}.log",
    wildcard_constraints:
        folder="data|timings",
        study="|".join(SPLIT),
    localrule: True
    priority: 3
    shell:
        "python -m helpers.jobs.split {output:q} {input:q} > {log:q} 2>&1"


use rule study as intensity with:
    output:
        notebook=f"{RESULTS}/notebooks/simulate/{{study}}.ipynb",
        result=f"{RESULTS}/timings/{{study}}.csv",
    wildcard_constraints:
        study="intensity",
    threads: 1


use rule study as benchmark with:
    output:
        notebook=f"{RESULTS}/notebooks/simulate/{{study}}.ipynb",
        result=f"{RESULTS}/timings/{{study}}.csv",
    wildcard_constraints:
        study="benchmark|picard",
    priority: 3
    threads: HALF_THE_CORES
    resources:
        mem_mb=1000,
        runtime=10,


# It times threads, so it asks for every core, which keeps all other jobs off the machine.
use rule study as speed with:
    output:
        notebook=f"{RESULTS}/notebooks/simulate/{{study}}.ipynb",
        result=f"{RESULTS}/timings/{{study}}.csv",
    wildcard_constraints:
        study="speed",
    priority: 4
    threads: 1024
    resources:
        mem_mb=1000,
        runtime=10,


rule provenance:
    input:
        [result_file(name) for name in RESULT_FILES],
        "workflow/helpers/site/provenance.py",
    output:
        f"{RESULTS}/provenance.json",
    log:
        f"{RESULTS}/logs/provenance.log",
    resources:
        mem_mb=500,
        runtime=5,
    params:
        settings=parameters(
            **{key: SETTINGS[key] for key in ("profile", "seed", "path_scale")}, **source_version()
        ),
    shell:
        "python -m helpers.site.provenance {output:q} {params.settings:q} > {log:q} 2>&1"
