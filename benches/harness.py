"""Builds and times the programs that the benchmarks compare."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import pyarrow.feather

ROOT = Path(__file__).resolve().parent.parent
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}

Argument = str | int | Path


@dataclass
class Timing:
    seconds: float
    processor_seconds: float
    megabytes: float
    output: str


def timed(command: Sequence[Argument], **variables: str) -> Timing:
    """Runs a command to its end. The memory is the peak of its largest process."""
    words = [str(word) for word in command]
    # A forced BLAS kernel would slow NumPy, and a remote would spare aras its work.
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("OPENBLAS_", "ARAS_"))
    }
    stopwatch = [sys.executable, "-I", "-S", str(ROOT / "benches/stopwatch.py")]
    done = subprocess.run(
        [*stopwatch, *words],
        stdout=subprocess.PIPE,
        text=True,
        env=inherited | variables,
        check=False,
    )
    if done.returncode != 0:
        sys.exit(f"`{' '.join(words)}` failed with status {done.returncode}")
    output, _, reading = done.stdout.rpartition("\n")
    seconds, processor_seconds, megabytes = map(float, reading.split())
    return Timing(seconds, processor_seconds, megabytes, output)


def build() -> dict[str, Path]:
    """The release builds of `aras` and of the `kernel` benchmark, by those names."""
    manifest = ROOT / "Cargo.toml"
    command: list[Argument] = ["cargo", "build", "--release", "--locked"]
    command += ["--manifest-path", manifest, "--bin", "aras", "--bench", "kernel"]
    output = timed([*command, "--message-format", "json-render-diagnostics"]).output
    return {
        message["target"]["name"]: Path(message["executable"])
        for message in map(json.loads, output.splitlines())
        if message.get("executable")
    }


@dataclass
class Aras:
    program: Path
    scratch: Path

    def run(self, spec: Path, *settings: str, jobs: int, simd: str = "") -> Timing:
        """Times `aras run`, from an empty cache to its finished report."""
        cache = self.scratch / "cache"
        if cache.exists():
            shutil.rmtree(cache)
        command: list[Argument] = [self.program, "run", spec, "--no-checks", "-q"]
        command += ["--jobs", jobs, "--cache", cache, "--out", self.scratch / "report"]
        command += [f"--set={setting}" for setting in settings]
        return timed(command, ARAS_SIMD=simd)

    def export(self, spec: Path, file: Path) -> None:
        """Writes the first realization's arrays."""
        command: list[Argument] = [self.program, "export", spec, "-q", "-o", file]
        timed([*command, "--where", "realization=0", "--cache", self.scratch / "cache"])

    def values(self, column: str, construction: str) -> list[float]:
        """A column of the last run's results."""
        table = pyarrow.feather.read_table(self.scratch / "report/results.arrow")
        rows = table.to_pylist()
        return [row[column] for row in rows if row["construction"] == construction]


def print_table(title: str, header: Sequence[str], rows: Iterable[list[str]]) -> None:
    """Prints Markdown, each row as soon as it is measured."""
    print(f"\n## {title}\n")
    for cells in (header, ["---"] * len(header)):
        print("|", " | ".join(cells), "|", flush=True)
    for cells in rows:
        print("|", " | ".join(cells), "|", flush=True)
