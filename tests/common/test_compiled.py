"""The cache of compiled code, on a small package of its own and on the real kernels."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from bestand.common import compiled

FILES = {
    "__init__.py": "",
    "rates.py": "RATE = 2.0\n",
    "helper.py": """
from bestand.common.compiled import compiled
from toy import rates

RATE = rates.RATE

@compiled()
def grown(amount):
    return RATE * amount
""",
    "kernel.py": """
from bestand.common.compiled import compiled
from toy.helper import grown

@compiled()
def run(amount):
    return grown(amount) + 1
""",
    "report.py": "",
}


@pytest.mark.slow
def test_a_change_in_any_source_of_a_kernel_compiles_it_anew_and_no_other_change_does(tmp_path):
    package = tmp_path / "toy"
    package.mkdir()
    for name, text in FILES.items():
        (package / name).write_text(text)

    def result_and_cache_hits():
        code = "from toy.kernel import run; print(run(10.0), sum(run.stats.cache_hits.values()))"
        own = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output([sys.executable, "-B", "-c", code], cwd=tmp_path, env=own, text=True).split()

    assert result_and_cache_hits() == ["21.0", "0"]
    (package / "report.py").write_text("# not imported")
    assert result_and_cache_hits() == ["21.0", "1"]
    (package / "helper.py").write_text(FILES["helper.py"].replace("RATE * amount", "RATE + amount"))
    assert result_and_cache_hits() == ["13.0", "0"]
    (package / "rates.py").write_text("RATE = 5.0\n")
    assert result_and_cache_hits() == ["16.0", "0"]
    assert len(list((tmp_path / "cache").rglob("*.nbi"))) == 2


def test_only_one_module_compiles():
    package = Path(compiled.__file__).parents[1]
    users = [path.name for path in package.rglob("*.py") if "from numba" in path.read_text(encoding="utf-8")]
    assert users == ["compiled.py"]
