"""The figures of every example and of a small demo. They guard against unintended change, and prove nothing else.

`python -m tests.guard.figures` stores them anew. The commit that does so says why they changed.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

STORED = Path(__file__).parent / "stored"
STUDIES = ("put", "solvency", "options-2026", "variable-annuities", "zinsabschlag-2007", "annual", "demo")
WITHOUT_AVX_512 = {"NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR"}
"""With AVX-512, NumPy rounds the last bit otherwise, and that is enough to choose other model points."""


def run(name, folder):
    commands = [["init", folder, "--example", name], ["run", folder]]
    for words in [["demo", folder, "--policies", "1500"]] if name == "demo" else commands:
        command = [sys.executable, "-m", "bestand", *words]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env=os.environ | WITHOUT_AVX_512)
    return figures_in(folder / "results")


def figures_in(results):
    """The content of results.json. The wording of a finding may change, but not its part or level."""
    content = json.loads((results / "results.json").read_bytes())
    return content | {"findings": [f"{entry['part']} {entry['level']}" for entry in content["findings"]]}


def store(name, figures):
    lines = [f"{json.dumps(key)}: {json.dumps(value, separators=(',', ':'))}" for key, value in figures.items()]
    (STORED / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    for name in sys.argv[1:] or STUDIES:
        with tempfile.TemporaryDirectory() as scratch:
            store(name, run(name, Path(scratch)))
