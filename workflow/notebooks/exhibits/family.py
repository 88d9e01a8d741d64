# %% [markdown]
# # One family of particles

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from helpers.exhibits.exhibit import Exhibit
from helpers.exhibits.formats import rounded

# %% tags=["parameters"]
pictures_csv = "pictures.csv"
folder = "family"

# %%
exhibit = Exhibit(folder)
points = exhibit.data(pd.read_csv(pictures_csv).query("picture == 'family'"))
curves = dict(list(points.groupby("curve")))
edge = curves["edge"]
legs = {name: curves[name] for name in "ABCD"}
spots = pd.concat([edge, *legs.values()]).y
low = spots.min() - 6
high = spots.max() + 3
rings = {name: leg.x.max() for name, leg in legs.items()}
times = np.linspace(0, edge.x.max(), 49)
figure, (axes, side) = plt.subplots(1, 2, figsize=(7.4, 3.6), width_ratios=[2, 1])


def draw_leg(name, now, colour):
    seen = legs[name][legs[name].x <= now]
    if len(seen) > 1:
        end = (seen.x.iloc[-1], seen.y.iloc[-1])
        rung = now >= rings[name]
        marker = "." if not rung else "o" if seen.frame.iloc[0] else "s"
        axes.plot(seen.x, seen.y, color=colour, lw=1)
        axes.plot(*end, marker, color=colour, ms=9, mec="black", zorder=3)
        axes.annotate(name, end, (6, 6), textcoords="offset points", weight="bold", zorder=4)


def write_weights(now, colours):
    product, line = 1.0, 0.82
    side.text(0, 0.97, "weight × factor", weight="bold")
    for name in sorted((name for name in rings if rings[name] <= now), key=rings.get):
        children, w, theta = curves[f"factors of {name}"].iloc[0][["frame", "x", "y"]]
        symbol = ["θ", "δ", "δ′"][int(children)]
        side.plot(0.02, line + 0.015, "o" if children else "s", color=colours[name], mec="black")
        side.text(0.09, line, f"{name}: {rounded(w, 3)} × {rounded(theta, 3)}  ({symbol})")
        product = product * w * theta
        line = line - 0.14
    side.text(0, 0.15, f"product so far: {rounded(product, 3)}", weight="bold")
    side.set(xlim=(-0.05, 1), ylim=(0, 1.05))
    side.axis("off")


def frames():
    colours = dict(zip(legs, ["C0", "C1", "C2", "C3"], strict=True))
    for now in times:
        axes.clear()
        side.clear()
        axes.fill_between(edge.x, low, edge.y, color="0.88")
        axes.text(0.02, 0.03, "inside the edge", transform=axes.transAxes)
        axes.axvline(now, color="0.5", lw=0.7)
        for name in legs:
            draw_leg(name, now, colours[name])
        axes.set(xlabel="time $t$", ylabel="spot", xlim=(0, edge.x.max()), ylim=(low, high))
        write_weights(now, colours)
        yield f"{now:.2f}", figure


exhibit.frames(frames(), "time t", still=len(times) - 1, pace=160)
settings = curves["bandwidth and intensity"].iloc[0]
exhibit.text(bandwidth=f"{settings.x:g}", intensity=rounded(settings.y), seed=settings.seed)
