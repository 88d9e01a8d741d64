# %% [markdown]
# # Compiling
#
# Numba compiles each function when it is first called. This notebook starts from an empty cache,
# calls every method twice, and takes the difference as its compile time. Two processes share the
# methods between them. Methods share code, so each time is what the method adds to those that came
# before it. Later notebooks load the compiled code.

# %%
import multiprocessing
import shutil
from concurrent.futures import ProcessPoolExecutor

import numba

from helpers.simulate import tidy
from helpers.simulate.compiling import HALVES, compile_times

# %% tags=["parameters"]
result = "compile.csv"
cache = "numba"

# %%
shutil.rmtree(cache, ignore_errors=True)
processes = min(numba.get_num_threads(), len(HALVES))
with ProcessPoolExecutor(processes, multiprocessing.get_context("spawn")) as pool:
    rows = [row for half in pool.map(compile_times, range(len(HALVES))) for row in half]
tidy.write(rows, result)
