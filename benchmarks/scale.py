"""The demo's annual run, by number of policies. From the root: python -m benchmarks.scale [COUNT ...]

Ten million policies need 6 GB on disk, and over an hour. The memory is measured on Linux and macOS only.
"""

import os
import subprocess
import sys
import tempfile
import time

WRITE = "import pathlib, sys, bestand.demo.samples as s; s.write_demo(pathlib.Path(sys.argv[1]), int(sys.argv[2]))"


def measured(*words):
    """Of a Python process: the seconds on the clock, the peak memory in GB, and the seconds on the processors."""
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, words)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{words} failed.")
    memory = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    return time.perf_counter() - started, memory, usage.ru_utime + usage.ru_stime


def main(counts):
    print(f"bestand --help: {min(measured('-m', 'bestand', '--help')[0] for _ in range(5)):.2f} s", flush=True)
    runs = []
    for count in counts:
        with tempfile.TemporaryDirectory() as folder:
            written = measured("-c", WRITE, folder, count)
            print(f"{count:,} policies: writing the files takes {written[0]:.0f} s and {written[1]:.1f} GB", flush=True)
            runs.append(measured("-m", "bestand", "run", folder))
        (seconds, memory, processor), first = runs[-1], runs[0]
        print(
            f"{count:,} policies: {seconds:.0f} s, processor {processor:.0f} s, {memory:.1f} GB; "
            f"{seconds / first[0]:.1f} and {processor / first[2]:.1f} times the first",
            flush=True,
        )


if __name__ == "__main__":
    main([*map(int, sys.argv[1:])] or [1_000_000, 10_000_000])
