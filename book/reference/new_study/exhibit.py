# %% [markdown]
# # The premium against the interest rate

# %%
import matplotlib.pyplot as plt
import pandas as pd

from helpers.exhibits.exhibit import Exhibit
from helpers.exhibits.formats import plus_minus

# %% tags=["parameters"]
folder = "rates"
rates_csv = "rates.csv"

# %%
exhibit = Exhibit(folder)
study = pd.read_csv(rates_csv)

figure, axes = plt.subplots()
axes.errorbar(study.rate, study.premium, 2 * study.stderr, marker="o")
axes.set(xlabel="interest rate", ylabel="early-exercise premium")
exhibit.figure(figure)

last = study.iloc[-1]
exhibit.text(rate=f"{last.rate:.0%}", premium=plus_minus(last.premium, last.stderr))
exhibit.text(seed=study.seed.min())
exhibit.data(study)
