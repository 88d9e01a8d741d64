"""A user's own table of cases. These rules read and write nothing of the paper's results."""


rule custom_prices:
    input:
        notebook=f"{NOTEBOOKS}/custom/prices.py",
        code=SIMULATION_CODE + CUSTOM_CODE,
    output:
        notebook=f"{CUSTOM}/parts/{{part}}.ipynb",
        result=f"{CUSTOM}/parts/{{part}}.json",
    log:
        f"{CUSTOM}/logs/{{part}}.log",
    threads: SETTINGS["threads"]
    resources:
        mem_mb=lambda wildcards, threads: 800 + 200 * threads,
        runtime=60,
    params:
        files=files,
        settings=custom_parameters,
        digest=custom_digest,
        cache="",
    shell:
        RUN_NOTEBOOK


rule custom_report:
    input:
        notebook=f"{NOTEBOOKS}/custom/report.py",
        code=EXHIBIT_CODE + CUSTOM_CODE,
        parts=[f"{CUSTOM}/parts/{part}.json" for part in range(len(CUSTOM_JOBS))],
    output:
        notebook=f"{CUSTOM}/report.ipynb",
        prices=f"{CUSTOM}/prices.csv",
        terms=f"{CUSTOM}/terms.csv",
        page=f"{CUSTOM}/report.html",
    log:
        f"{CUSTOM}/logs/report.log",
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        files=files,
        settings=parameters(source=Path(SETTINGS["cases"]).name),
        cache="",
    shell:
        RUN_NOTEBOOK
