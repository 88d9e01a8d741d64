"""From tidy CSV files to the book. Nothing here is an input of a simulation."""


rule exhibit:
    input:
        unpack(exhibit_inputs),
        notebook=exhibit_notebook,
        code=["book/figures.mplstyle", *helpers("exhibit", "formats", "style", "comparison", "audit")],
    output:
        notebook=f"{RESULTS}/notebooks/exhibits/{{exhibit}}.ipynb",
        folder=report(
            directory(f"{RESULTS}/exhibits/{{exhibit}}"),
            patterns=["{name}.png", "{name}.csv"],
            category="{exhibit}",
        ),
    log:
        f"{RESULTS}/logs/exhibits/{{exhibit}}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=600,
        runtime=5,
    params:
        files=files,
        settings=exhibit_parameters,
        cache=CACHE,
    shell:
        RUN_NOTEBOOK


rule chapter:
    input:
        notebook="book/chapters/{chapter}.md",
        code=[result_file("compile"), "book/figures.mplstyle", "book/examples/basket.py"],
    output:
        notebook=f"{RESULTS}/notebooks/chapters/{{chapter}}.ipynb",
    log:
        f"{RESULTS}/logs/chapters/{{chapter}}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        cache=CACHE,
    shell:
        "python -m helpers.run_notebook {input.notebook:q} {output.notebook:q} "
        "--style book/figures.mplstyle --cache={params.cache:q} > {log:q} 2>&1"


rule book:
    input:
        book_sources,
        helpers("build_book", "portable"),
        expand(f"{RESULTS}/exhibits/{{exhibit}}", exhibit=EXHIBITS),
        expand(f"{RESULTS}/notebooks/exhibits/{{exhibit}}.ipynb", exhibit=EXHIBITS),
        expand(f"{RESULTS}/notebooks/chapters/{{chapter}}.ipynb", chapter=CHAPTERS),
        f"{RESULTS}/provenance.json",
    output:
        directory(f"{RESULTS}/book"),
    log:
        f"{RESULTS}/logs/book.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        shards=[name for name in shard_names() if ".1of" in name],
    shell:
        "python -m helpers.build_book {output:q} {params.shards:q} > {log:q} 2>&1"
