"""ondil_peer.py ROWS.csv FIRST ESTIMATOR: forecasts each row after the first ones, and times the update with it."""

import io
import json
import sys
import time
import warnings

import numpy as np
from ondil.distributions import Normal
from ondil.estimators import OnlineDistributionalRegression
from scipy.stats import norm

GRID = np.arange(1, 100) / 100
warnings.simplefilter("ignore")
sys.stdout = io.StringIO()  # ondil prints its warnings.
table = np.loadtxt(sys.argv[1], delimiter=",", skiprows=1)
y, x, first = table[:, 0], np.ascontiguousarray(table[:, 1:]), int(sys.argv[2])


def fitted():
    method = {"least-squares": "ols", "lasso": "lasso"}[sys.argv[3]]
    model = OnlineDistributionalRegression(Normal(), equation={0: "all", 1: "all"}, method=method, ic="bic")
    return model.fit(x[:first], y[:first])


# Numba compiles on the first call, which is not timed.
fitted().update(x[first : first + 1], y[first : first + 1])
model, forecasts = fitted(), []
for row in range(first, len(y)):
    rows = slice(row, row + 1)
    errors = y[row] - norm.ppf(GRID, *model.predict_distribution_parameters(x[rows])[0])
    started = time.perf_counter()
    model.update(x[rows], y[rows])
    milliseconds = 1000 * (time.perf_counter() - started)
    forecasts.append({"milliseconds": milliseconds, "crps": 2 * np.mean(errors * (GRID - (errors < 0)))})
print(json.dumps(forecasts), file=sys.__stdout__)
