"""mssm, with its sparse Cholesky method. See smoothkit.mjs for what a runner takes and prints."""

import json
import resource
import sys
import time
from importlib.metadata import version

import numpy as np
import pandas as pd
from mssm import models

case = json.loads(sys.argv[1])
data = pd.read_csv(case["file"])
data = data.astype({name: object if not pd.api.types.is_numeric_dtype(data[name]) else float for name in data})


def formula_of(listed):
    terms = [getattr(models, kind)(variables, **(options[0] if options else {})) for kind, variables, *options in listed]
    response = models.lhs(np.atleast_1d(case["formula"])[0].split("~")[0].strip())
    return models.Formula(response, [models.i(), *terms], data=data, print_warn=False)


def fit():
    if "mssmScale" in case:
        family = models.GAUMLSS([models.Identity(), models.LOG()])
        model = models.GAMMLSS([formula_of(case["mssm"]), formula_of(case["mssmScale"])], family)
    else:
        model = models.GAMM(formula_of(case["mssm"]), getattr(models, case["family"].capitalize())())
    model.fit(method="Chol", n_cores=case["ownThreads"], progress_bar=False, check_cond=0)
    return model


def timed():
    start = time.perf_counter()
    model = fit()
    return model, time.perf_counter() - start


if __name__ == "__main__":
    model, seconds = timed()
    peak = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    times = [seconds]
    while sum(times) < case["repeatSeconds"]:
        times.append(timed()[1])
    shift, scale = case["truth"]
    errors = model.preds[0].ravel() - (data[case["truthColumn"]].to_numpy() + shift) * scale
    result = {
        "version": f"mssm {version('mssm')}",
        "times": times,
        "bytes": peak,
        "iterations": model.info.iter,
        "coefficients": len(model.coef),
        "error": float(np.sqrt(np.mean(errors**2))),
    }
    print(json.dumps(result))
