# %% [markdown]
# # The report on your own cases

# %%
import json
from pathlib import Path

from helpers.custom.user_prices import summary, write_for_spreadsheet
from helpers.exhibits.user_report import report

# %% tags=["parameters"]
parts = []
source = "example.csv"
prices = "prices.csv"
terms = "terms.csv"
page = "report.html"

# %%
rows = [row for part in parts for row in json.loads(Path(part).read_text())]
write_for_spreadsheet(rows, terms)
write_for_spreadsheet(summary(rows), prices)
Path(page).write_text(report(rows, source), encoding="utf-8")
