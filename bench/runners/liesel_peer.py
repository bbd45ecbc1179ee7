"""Liesel's IWLS and Gibbs kernels on the model of sampling.mjs: python liesel_peer.py DATA.csv BASIS_SIZE"""

import json
import sys
import time
from importlib.metadata import version

import arviz
import jax
import jax.numpy as jnp
import liesel.goose as gs
import numpy as np
import pandas as pd
from scipy.interpolate import BSpline
from scipy.linalg import null_space

CHAINS, WARMUP, DRAWS = 4, 500, 1000
SHAPE = SCALE = 0.001

data, size = pd.read_csv(sys.argv[1]), int(sys.argv[2])
started = time.perf_counter()


def centred_spline(x):
    step = (x.max() - x.min()) * 1.002 / (size - 3)
    knots = x.min() - step * (3 + 0.001 * (size - 3)) + step * np.arange(size + 4)
    basis = BSpline.design_matrix(x, knots, 3).toarray()
    kept = null_space(basis.mean(axis=0, keepdims=True))
    differences = np.diff(np.eye(size), 2, axis=0) @ kept
    return jnp.asarray(basis @ kept), jnp.asarray(differences.T @ differences)


terms = {name: centred_spline(data[name].to_numpy()) for name in "abcd"}
y, rank = jnp.asarray(data["y"].to_numpy()), size - 2


def roughness(state, name):
    return state[name] @ terms[name][1] @ state[name]


def log_posterior(state):
    mu, log_sigma = (state[level] + sum(terms[n][0] @ state[n] for n in names) for level, names in (("mu", "ab"), ("sigma", "cd")))
    log_prior = sum(-roughness(state, name) / (2 * state["v" + name]) for name in terms)
    return log_prior - jnp.sum(log_sigma + 0.5 * ((y - mu) * jnp.exp(-log_sigma)) ** 2)


def gibbs(name):
    def draw(key, state):
        return {"v" + name: (SCALE + roughness(state, name) / 2) / jax.random.gamma(key, SHAPE + rank / 2)}

    return gs.GibbsKernel(["v" + name], draw)


start = {"mu": jnp.array([y.mean()]), "sigma": jnp.log(jnp.array([y.std()]))}
start |= {name: jnp.zeros(size - 1) for name in terms} | {"v" + name: jnp.array(1.0) for name in terms}
builder = gs.EngineBuilder(seed=1, num_chains=CHAINS)
builder.set_model(gs.DictInterface(log_posterior))
builder.set_initial_values(start)
for name in ["mu", "sigma", *terms]:
    builder.add_kernel(gs.IWLSKernel([name]))
for name in terms:
    builder.add_kernel(gibbs(name))
builder.set_duration(warmup_duration=WARMUP, posterior_duration=DRAWS)
builder.show_progress = False
engine = builder.build()
engine.sample_all_epochs()
draws = {name: np.asarray(values) for name, values in engine.get_results().get_posterior_samples().items()}
seconds = time.perf_counter() - started

effective = arviz.ess(arviz.convert_to_dataset(draws), method="bulk")
print(json.dumps({"seconds": seconds, "ess": min(float(own.min()) for own in effective.values()), "version": version("liesel")}))
