"""Every comparison, each in a process of its own. From the root: python -m benchmarks [NAME ...]

It needs the extras `test` and `bench`. All of them take some hours on two cores.
"""

import pkgutil
import subprocess
import sys

import benchmarks


def main(wanted):
    known = [module.name for module in pkgutil.iter_modules(benchmarks.__path__) if module.name != "__main__"]
    if unknown := sorted(set(wanted) - set(known)):
        return f"There is no benchmark {unknown[0]}. Pick from: {', '.join(known)}."
    failed = []
    for name in wanted or known:
        print(f"\n== {name}", flush=True)
        failed += [name] * bool(subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=False).returncode)
    return f"These failed: {', '.join(failed)}." if failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
