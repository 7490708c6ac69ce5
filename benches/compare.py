"""Times aras, alone and beside its peers, and prints Markdown tables. Use an idle machine."""

import argparse
import json
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import numpy as np
from harness import ONE_THREAD, ROOT, Aras, Argument, Timing, build, print_table, timed

BENCHES = ROOT / "benches"
METHODS = ("random", "analytic", "probe")

# The catalogue's unit of time for Lorenz.
LORENZ_EXPONENT = 0.8917098

# The spec's checks and figures name vpt, so they go with it.
WITHOUT_VPT = [
    "metrics.vpt=false",
    "checks=[]",
    "report.figures=[{kind: spectrum}, {kind: distance}, {kind: basin}]",
]

NUMPY_FLOPS = """
import timeit, numpy
def rate(order):
    factor, product = numpy.random.rand(2, order, order)
    work = lambda: numpy.matmul(factor, factor, out=product)
    return 2 * order**3 / min(timeit.repeat(work, number=1, repeat=20))
print(max(map(rate, (192, 384, 768, 1152))))
"""

Rows = Iterator[list[str]]


def cost(timing: Timing) -> list[str]:
    return [f"{timing.seconds:.3g} s", f"{timing.megabytes:.0f} MB"]


@dataclass
class Benchmarks:
    aras: Aras
    kernel_program: Path
    baseline: Path | None
    jobs: int
    paths: list[str]
    """The values of ARAS_SIMD to measure: nothing for the widest path, and AVX2 below a wider one."""

    def kernel(self) -> Rows:
        numpy = float(timed([sys.executable, "-c", NUMPY_FLOPS], **ONE_THREAD).output)
        runs = [timed([self.kernel_program], ARAS_SIMD=simd) for simd in self.paths]
        cases = [json.loads(line) for run in runs for line in run.output.splitlines()]
        faer = max(case.get("faer_flops", 0) for case in cases)
        cases = [case for case in cases if "size" in case]

        def rate(case: dict[str, float], part: str) -> float:
            return 2 * case["density"] * case["size"] ** 2 / case[part]

        own = max(rate(case, "product") for case in cases)
        best = max(numpy, faer, own)
        for case in cases:
            name = f"N = {case['size']}, density {case['density']:g}"
            times = [f"{1e6 * case[part]:.3g}" for part in ("step", "product", "tanh")]
            flops = rate(case, "step")
            yield [
                name,
                case["simd"],
                *times,
                f"{flops / 1e9:.1f}",
                f"{flops / best:.0%}",
            ]
        for name, flops in (("NumPy", numpy), ("faer", faer), ("aras", own)):
            blanks = [""] * 4
            yield [
                f"best product of {name}",
                *blanks,
                f"{flops / 1e9:.1f}",
                f"{flops / best:.0%}",
            ]

    def figures(self) -> Rows:
        assert self.baseline
        for figure, value in (("fig2", "basin"), ("fig4", "vpt")):
            numpy = timed(
                [sys.executable, "-B", self.baseline, figure, "--jobs", self.jobs]
            )
            summary = json.loads(numpy.output)
            medians = "; ".join(
                f"{summary[method][value][1]:.3g}" for method in METHODS
            )
            yield [figure, "NumPy", *cost(numpy), "1", f"{value} {medians}"]
            runs: list[tuple[str, str, list[str]]]
            runs = [(f"aras {simd}".strip(), simd, []) for simd in self.paths]
            if figure == "fig2":
                runs.append(("aras without vpt, like NumPy", "", WITHOUT_VPT))
            for name, simd, settings in runs:
                spec = ROOT / f"specs/{figure}.yaml"
                own = self.aras.run(spec, *settings, jobs=self.jobs, simd=simd)
                found = (median(self.aras.values(value, method)) for method in METHODS)
                medians = "; ".join(f"{number:.3g}" for number in found)
                speed = f"{numpy.seconds / own.seconds:.2f}"
                yield [figure, name, *cost(own), speed, f"{value} {medians}"]

    def peers(self) -> Rows:
        spec, series = BENCHES / "forecast.yaml", self.aras.scratch / "series.npz"
        results = []
        runs = [("random", simd) for simd in self.paths] + [("analytic", "")]
        for method, simd in runs:
            own = self.aras.run(
                spec, f"construction.method={method}", jobs=1, simd=simd
            )
            name = f"aras {simd}".strip() + f", {method} layer"
            results.append((name, own.seconds, self.aras.values("vpt", "layer")))
        self.aras.export(spec, series)
        step_time = float(np.load(series)["dt"]) * LORENZ_EXPONENT
        realizations = len(results[0][2])
        for peer in ("reservoirpy", "rclib"):
            command: list[Argument] = [
                sys.executable,
                BENCHES / "peers.py",
                peer,
                series,
            ]
            found = json.loads(
                timed([*command, str(step_time), realizations], **ONE_THREAD).output
            )
            results.append(
                (
                    f"{peer}, input scale {found['scale']:g}, ridge {found['ridge']:g}",
                    found["seconds"],
                    found["vpt"],
                )
            )
        for name, seconds, vpt in results:
            accuracy = f"{median(vpt):.1f} ({min(vpt):.1f} to {max(vpt):.1f})"
            slowness = f"{seconds / results[0][1]:.1f}"
            yield [name, f"{seconds / realizations:.3g} s", slowness, accuracy]

    def threads(self) -> Rows:
        large = ("reservoir.size=2000", "training.steps=4000")
        for name, spec, settings in (
            ("fig4", ROOT / "specs/fig4.yaml", ()),
            ("one trial, N = 2000", BENCHES / "trial.yaml", large),
        ):
            one, many = (
                self.aras.run(spec, *settings, jobs=jobs) for jobs in (1, self.jobs)
            )
            times = [f"{timing.seconds:.3g} s" for timing in (one, many)]
            busy = f"{many.processor_seconds / many.seconds:.2f}"
            yield [name, *times, f"{one.seconds / many.seconds:.2f}", busy]

    def scaling(self) -> Rows:
        # Without forecasts, whose cost would hide that of training.
        training = ["realizations=8", "metrics={}", "target.steps=210000"]
        for path, amount, settings in (
            ("realizations", 20, []),
            ("training.steps", 20000, training),
        ):
            small, large = (
                self.aras.run(
                    BENCHES / "trial.yaml", *settings, f"{path}={value}", jobs=self.jobs
                )
                for value in (amount, 10 * amount)
            )
            growth = f"{large.seconds / small.seconds:.1f}"
            yield [f"`{path}` from {amount}", *cost(small), *cost(large), growth]


TABLES = {
    "kernel": (
        "The kernel, in µs per state and step",
        ["case", "path", "whole step", "product", "tanh", "GFLOP/s", "of the best"],
    ),
    "figures": (
        "Whole figures, from an empty cache",
        [
            "figure",
            "program",
            "time",
            "memory",
            "speed",
            "medians: " + "; ".join(METHODS),
        ],
    ),
    "peers": (
        "Training and 100 forecasts, on one core",
        ["program", "per realization", "times that of aras", "VPT"],
    ),
    "threads": (
        "One thread against all",
        ["run", "one", "all", "speed-up", "busy cores"],
    ),
    "scaling": (
        "Ten times the work",
        ["setting", "time", "memory", "time at 10×", "memory at 10×", "growth in time"],
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="benches/run", description=__doc__)
    parser.add_argument(
        "tables", nargs="*", help=f"of {', '.join(TABLES)}; default: all"
    )
    parser.add_argument(
        "--baseline", type=Path, help="numpy_baseline.py, for the figures"
    )
    parser.add_argument(
        "--jobs", type=int, default=2, help="the cores to use; default: 2"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(TABLES):
        parser.error(f"there is no table {min(unknown)}")
    if arguments.baseline and not arguments.baseline.is_file():
        parser.error(f"--baseline: there is no file {arguments.baseline}")
    if arguments.jobs < 1:
        parser.error("--jobs must be at least 1")

    programs = build()
    cpu = Path("/proc/cpuinfo")
    paths = ["", "avx2"] if cpu.exists() and "avx512f" in cpu.read_text() else [""]
    with tempfile.TemporaryDirectory() as scratch:
        aras = Aras(programs["aras"], Path(scratch))
        benchmarks = Benchmarks(
            aras, programs["kernel"], arguments.baseline, arguments.jobs, paths
        )
        for name in arguments.tables or TABLES:
            if name == "figures" and not arguments.baseline:
                print("\nThe figures are left out: they need --baseline.")
            else:
                print_table(*TABLES[name], getattr(benchmarks, name)())


if __name__ == "__main__":
    main()
