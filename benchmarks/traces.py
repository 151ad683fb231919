"""Time and memory to read a long CSV trace: `python benchmarks/traces.py [ROWS]`.

Ten million rows must load in under 30 s and 2 GB. Exits with status 1 if they do not.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

import slicegym

CELLS = 1000
LIMIT_S = 30.0
LIMIT_MB = 2000.0
STYLES = {
    "ISO dates, commas": ("%Y-%m-%d %H:%M:%S", ",", "."),
    "dotted dates, semicolons, decimal commas": ("%d.%m.%Y %H:%M", ";", ","),
}


def write_trace(path: Path, steps: int, dates: str, separator: str, decimal: str) -> float:
    """Write `steps` × `CELLS` rows, with the times out of order, and return their total."""
    rng = np.random.default_rng(0)
    profiles = rng.gamma(2.0, 50.0, (101, CELLS)).round(6)
    blocks = [
        "".join(f"@{separator}cell_{i:04}{separator}{value}\n" for i, value in enumerate(profile))
        for profile in profiles
    ]
    with path.open("w") as file:
        file.write(separator.join(["time", "cell", "traffic\n"]))
        for step in rng.permutation(steps).tolist():
            moment = datetime(2024, 1, 1) + timedelta(minutes=10 * step)
            file.write(blocks[step % 101].replace(".", decimal).replace("@", f"{moment:{dates}}"))
    return float(profiles.sum(axis=1)[np.arange(steps) % 101].sum())


def measure(path: Path) -> tuple[float, float, float]:
    """In a new process: CPU seconds with imports, peak resident megabytes, and the total read."""
    warnings.simplefilter("error")
    total = slicegym.read_trace(path).values.sum()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.process_time(), peak * (1 if sys.platform == "darwin" else 1024) / 1e6, total


def main(rows: int = 10_000_000) -> int:
    missed = False
    for name, style in STYLES.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "trace.csv")
            written = write_trace(path, rows // CELLS, *style)
            size_mb = path.stat().st_size / 1e6
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                seconds, peak_mb, total = pool.submit(measure, path).result()
        is_met = seconds < LIMIT_S and peak_mb < LIMIT_MB and np.isclose(total, written, rtol=1e-9)
        missed |= not is_met
        print(
            f"{name}: {rows:,} rows ({size_mb:.0f} MB) in {seconds:.1f} CPU s and "
            f"{peak_mb:.0f} MB: {'met' if is_met else 'MISSED'}"
        )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:2])))
