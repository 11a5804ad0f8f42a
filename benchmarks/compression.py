"""Compression against SciPy's NNLS and against k-means. From the root: python -m benchmarks.compression"""

import time
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.optimize import nnls
from sklearn.cluster import KMeans
from sklearn.metrics import pairwise_distances_argmin

from bestand.compression import compress
from bestand.compression.method import one_thread
from tests.compression.support import lifelib, lifelib_errors
from tests.support import ROOT

TARGETS = 150
POINTS = (30, 50, 100, 200, 400, 1000)
SEEDS = range(1, 11)


def timed(work, repeat=1):
    """The least processor time, on one thread, and the result."""
    seconds = []
    for _ in range(repeat):
        started = time.process_time()
        with one_thread():
            result = work()
        seconds.append(time.process_time() - started)
    return min(seconds), result


def speed():
    """Both meet every total of a matrix of full rank."""
    ours = {}
    for count in (100_000, 1_000_000):
        values = np.random.default_rng(0).lognormal(size=(count, TARGETS))
        frame, total = pd.DataFrame(values, copy=False), values.sum(axis=0)
        ours[count], result = timed(lambda frame=frame: compress(frame, TARGETS + 1, exact="all"), repeat=3)
        error = np.abs(result.weights.to_numpy() @ values[result.rows] / total - 1).max()
        print(f"{count:,} policies, {TARGETS} targets: {ours[count]:.2f} s, error {error:.0e}")
        if len(ours) == 1:
            peer, (weights, _) = timed(lambda values=values, total=total: nnls(values.T, total))
            error = np.abs(weights @ values / total - 1).max()
            print(
                f"scipy.optimize.nnls: {peer:.2f} s, error {error:.0e}; we are {peer / ours[count]:.0f} times as fast"
            )
    print(f"ten times the policies take {ours[1_000_000] / ours[100_000]:.1f} times as long")


def k_means(flows, points):
    """As in lifelib: the policy nearest to each centre of the cash flows, weighted by the size of its cluster."""
    clusters = KMeans(points, n_init=3, random_state=0).fit(flows.to_numpy())
    nearest = pairwise_distances_argmin(clusters.cluster_centers_, flows.to_numpy())
    return pd.Series(np.bincount(clusters.labels_, minlength=points), flows.index[nearest])


def accuracy():
    folder = Path(str(files("lifelib"))) / "libraries/cluster"
    (targets, attributes, *stressed), deaths = lifelib(folder), lifelib(folder, "mort15")[2:]
    ours, peer = [], []
    print("lapse +50 %: error of the cash flows and of the present values, in %")
    for points in POINTS:
        found = [compress(targets, points, attributes=attributes, seed=seed) for seed in SEEDS]
        ours.append(100 * np.max([lifelib_errors(result.weights, *stressed) for result in found], axis=0))
        peer.append(100 * np.array(lifelib_errors(k_means(targets["flows"], points), *stressed)))
        print(f"{points:5} points: worst of ten seeds {ours[-1].round(3)}, k-means {peer[-1].round(3)}", flush=True)
        worst = 100 * np.max([lifelib_errors(result.weights, *deaths) for result in found], axis=0)
        print(f"      under mortality +15 % {worst.round(3)}")
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    for at, axes in enumerate(figure.subplots(1, 2, sharey=True)):
        axes.loglog(POINTS, np.array(peer)[:, at], "s-", color="#c0703a", label="k-means")
        axes.loglog(POINTS, np.array(ours)[:, at], "o-", color="#1f4e79", label="bestand, worst of ten seeds")
        axes.set(title=("Yearly cash flows", "Present values")[at], xlabel="model points")
        axes.set_xticks(POINTS, map(str, POINTS))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.minorticks_off()
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("largest error under lapse +50 %, in %")
    figure.axes[1].legend(frameon=False, loc="lower left")
    figure.savefig(ROOT / "docs/images/compression.png", dpi=100)


if __name__ == "__main__":
    speed()
    accuracy()
