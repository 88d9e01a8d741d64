# %% [markdown]
# # Variance times cost against the intensity

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from helpers.exhibit import Exhibit
from helpers.formats import markdown_table, rounded
from helpers.style import COLOURS, MARKERS

# %% tags=["parameters"]
intensity_csv = "intensity.csv"
folder = "intensity"

# %%
exhibit = Exhibit(folder)
study = pd.read_csv(intensity_csv)
study["work"] = study.term_stderr**2 * study.seconds
uniform = study[study.intensity == "uniform"][["maturity", "order", "work"]]
study = study.merge(uniform, on=["maturity", "order"], suffixes=("", "_uniform"))
study["relative_work"] = study.work / study.work_uniform
study["exposure"] = (pd.to_numeric(study.intensity, errors="coerce") * study.maturity).round(6)

figure, panels = plt.subplots(1, study.maturity.nunique(), figsize=(7.6, 3.4), sharey=True)
for axes, (maturity, rows) in zip(panels, study.groupby("maturity"), strict=True):
    axes.axhline(1, color="black", linestyle="--", linewidth=1, label="uniform times")
    for order, line in rows[rows.exposure.notna()].groupby("order"):
        style = {"color": COLOURS[order - 1], "marker": MARKERS[order - 1]}
        axes.plot(line.exposure, line.relative_work, label=f"term {order}", **style)
    axes.set(title=f"T = {maturity:g}", xlabel="constant intensity × T", yscale="log")
panels[0].set_ylabel("variance × cost, relative")
figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=5)
exhibit.figure(figure)

# %%
study["clock"] = study.exposure.map("λT = {:g}".format).where(
    study.exposure.notna(), study.intensity
)
means = study.pivot_table(
    "relative_work", "clock", "order", lambda work: np.exp(np.log(work).mean()), sort=False
)
lines = [[clock, *map(rounded, row)] for clock, row in means.iterrows()]
exhibit.text(
    table=markdown_table(["Clock", *(f"Term {n}" for n in means.columns)], lines),
    paths=f"{study.paths.max():,}",
    seed=study.seed.max(),
    best=np.log(means).mean(axis=1).idxmin(),
)
exhibit.data(study)
