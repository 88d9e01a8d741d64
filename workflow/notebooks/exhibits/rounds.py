# %% [markdown]
# # The boundary after each iteration

# %%
import matplotlib.pyplot as plt
import pandas as pd

from helpers.exhibits.exhibit import Exhibit

# %% tags=["parameters"]
pictures_csv = "pictures.csv"
folder = "rounds"

# %%
exhibit = Exhibit(folder)
points = exhibit.data(pd.read_csv(pictures_csv).query("picture == 'rounds'"))
true = points[points.curve == "true"]
edges = points[points.curve == "edge"]
low = true.y.min() - 5
high = edges.y.max() + 1
figure, axes = plt.subplots()


def frames():
    for n, edge in edges.groupby("frame"):
        axes.clear()
        axes.fill_between(edge.x, low, edge.y, color="#c5dff0", label="the rule exercises")
        for m, earlier in edges[edges.frame < n].groupby("frame"):
            label = "earlier iterations" if m == 0 else None
            axes.plot(earlier.x, earlier.y, "0.6", lw=0.7, label=label)
        axes.plot(edge.x, edge.y, "C0", lw=2, label="fitted boundary")
        axes.plot(true.x, true.y, "ko", mfc="none", label="true boundary")
        axes.set(xlabel="years to expiry", ylabel="spot", xlim=(0, true.x.max()), ylim=(low, high))
        axes.set_title(f"After iteration {n:g}" if n else "At the start: the edge, g = 0")
        axes.legend(loc="upper right", ncols=2)
        yield f"{n:g}", figure


exhibit.frames(frames(), "iteration", still=edges.frame.nunique() - 1, pace=600)
exhibit.text(seed=points.seed.max())
