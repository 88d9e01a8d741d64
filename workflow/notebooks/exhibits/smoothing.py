# %% [markdown]
# # What a kernel averages, and what that costs

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from helpers.exhibits.exhibit import Exhibit

# %% tags=["parameters"]
pictures_csv = "pictures.csv"
bandwidth_csv = "bandwidth.csv"
folder = "smoothing"

# %%
exhibit = Exhibit(folder)
points = exhibit.data(pd.read_csv(pictures_csv).query("picture == 'smoothing'"))
study = pd.read_csv(bandwidth_csv).query("method == 'kernel'")
study["bias"] = (study.expected_term - study.exact_term).abs()
z, p = points.x, points.y
figure, (left, right) = plt.subplots(1, 2, figsize=(7.4, 3.5), width_ratios=[3, 2])


def frames():
    for h, rows in study.groupby("bandwidth"):
        left.clear()
        bell = 0.5 * p.max() * np.exp(-((z / h) ** 2) / 2)
        left.fill_between(z, bell, color="#c5dff0", label="$\\delta_h(z)$, rescaled")
        left.plot(z, p, "k", label="$p(z)$")
        left.plot(0, np.interp(0, z, p), "o", color="C2", label="$p(0)$")
        left.plot(
            0,
            -rows.expected_term.iloc[0],
            "x",
            color="C1",
            ms=7,
            label="$\\int \\delta_h\\,p\\,dz$",
        )
        left.set(xlabel="level $z$ of the gap", title=f"Term 2, with h = {h:g}")
        left.set(xlim=(z.min(), z.max()), ylim=(0, 1.45 * p.max()))
        left.legend(loc="upper center", ncols=2)
        right.clear()
        right.bar(rows.order - 0.18, rows.bias, 0.36, color="C1", label="|bias|")
        right.bar(rows.order + 0.18, rows.term_stderr, 0.36, color="C0", hatch="//", label="noise")
        right.set(yscale="log", ylim=(1e-3, 30), xticks=rows.order, xlabel="term", title="Errors")
        right.legend(loc="upper left", ncols=2)
        yield f"{h:g}", figure


exhibit.frames(frames(), "bandwidth h", still=study.bandwidth.nunique() // 2 + 1)
