# %% [markdown]
# # The premium and its partial sums, as ε grows

# %%
import matplotlib.pyplot as plt
import pandas as pd

from helpers.exhibits.exhibit import Exhibit

# %% tags=["parameters"]
pictures_csv = "pictures.csv"
folder = "dial"

# %%
exhibit = Exhibit(folder)
points = exhibit.data(pd.read_csv(pictures_csv).query("picture == 'dial'"))
edges = points[points.curve == "edge"].set_index("frame").x
figure, axes = plt.subplots()


def frames():
    for eps, rows in points.groupby("frame"):
        curves = dict(list(rows.groupby("curve")))
        axes.clear()
        axes.axvspan(edges[eps], edges[0], color="0.9", label="swept by the boundary")
        axes.plot(curves["true"].x, curves["true"].y, "k", lw=2.5, label="true")
        for name, style in [("order 1", ":"), ("order 2", "--"), ("order 4", "-")]:
            axes.plot(curves[name].x, curves[name].y, style, label=name)
        axes.set(xlabel="spot today", ylabel="premium $P$", title=f"ε = {eps:.1f}")
        axes.set(xlim=(rows.x.min(), rows.x.max()), ylim=(-0.3, 1.05 * points.y.max()))
        axes.legend(loc="upper right")
        yield f"{eps:.1f}", figure


exhibit.frames(frames(), "ε", still=len(edges) - 1)
