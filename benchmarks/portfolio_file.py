"""Time and peak memory of reading and checking a portfolio. From the root: python -m benchmarks.portfolio_file [N]

The file is the demo's extract of 24 columns, as German Excel saves it, repeated with new ids and amounts.
"""

import io
import resource
import subprocess
import sys
import tempfile
import time
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from bestand.demo.samples import write_example
from bestand.valuation import PortfolioLayout, read_portfolio

AMOUNTS = ["Bonussumme", "Jahresbeitrag", "Deckungsrückstellung"]
COLUMNS = {"frequency": "Zahlweise", "premium_increase": "Dynamiksatz", "minimum_rate": "Mindestzins"}
FORM = {"sep": ";", "encoding": "cp1252"}
BLOCK = 100_000


def write(path, policies):
    write_example(path.parent, "annual")
    text = (path.parent / "bestand.csv").read_bytes()
    sample = pd.read_csv(io.BytesIO(text), skiprows=2, dtype=str, **FORM).dropna(subset="Produkt")
    amounts = sample[AMOUNTS].replace({r"\.": "", ",": "."}, regex=True).astype(float)
    random = np.random.default_rng(0)
    for start in range(0, policies, BLOCK):
        rows = random.integers(len(sample), size=min(BLOCK, policies - start))
        block = sample.iloc[rows].assign(Vertragsnummer=[f"{start + at:09}" for at in range(len(rows))])
        block[AMOUNTS] = amounts.to_numpy()[rows] * random.uniform(0.5, 2, (len(rows), 1))
        block.to_csv(path, mode="a", header=not start, index=False, decimal=",", float_format="%.2f", **FORM)


def measure(reader, path):
    start = time.process_time()
    if reader == "bestand":
        frame = read_portfolio(path, date(2025, 12, 31), PortfolioLayout(columns=COLUMNS)).policies
    else:  # with no check, and with dates and rates left as text
        frame = pd.read_csv(path, decimal=",", thousands=".", dtype={"Vertragsnummer": str}, low_memory=False, **FORM)
    seconds, peak = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    held = frame.memory_usage(deep=True).sum()
    print(f"{reader}: {len(frame):,} rows, {seconds:.1f} CPU s, peak {peak / 1e9:.2f} GB, result {held / 1e9:.2f} GB")


def main(policies=10_000_000):
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, "large.csv"), int(policies))
        print(f"file: {path.stat().st_size / 1e9:.2f} GB", flush=True)
        for reader in ("bestand", "pandas"):
            subprocess.run([sys.executable, "-m", __spec__.name, reader, path], check=True)


if __name__ == "__main__":
    (measure if len(sys.argv) == 3 else main)(*sys.argv[1:])
