"""This checkout against an earlier commit, turn and turn about. Each works on a store of its own.

    python benchmarks/bench_release.py [--commit fa3a8ba] [--rounds 7] [PART ...]

The parts are `speed`, `faults`, `agreement`, `slices` and `memory`, and the default is all.
`memory` needs 20 GB of scratch disk, which it frees again.
"""

import argparse
import compileall
import io
import subprocess
import sys
import tarfile
from pathlib import Path
from statistics import median

import numpy as np
from harness import Run, fresh, measure, noisy_segy, noisy_survey, report, scratch

import seiscube as sc

CHECKOUT = Path(__file__).parents[1]
TINY, GIGABYTE, LARGE = (32, 32, 100), (500, 500, 1000), (1000, 1600, 1000)
SHARED = ("convert", "lse", "lse --dip auto")
NEW = ("fault-probability", "fault-likelihood")
SLICES = """
import sys, timeit, seiscube as sc
from seiscube.display import slices
cube = sc.open(sys.argv[1]).amplitude
for dim in cube.dims:
    print(min(timeit.repeat(lambda: slices.read(cube, {dim: 250}), number=1, repeat=9)))
"""
STEERED = """
import sys, numpy as np, seiscube as sc
cube = sc.from_numpy(np.load(sys.argv[1]), dt=4)
dips = sc.dip(cube).compute()
steered = {name: getattr(sc, name)(cube, dip=dips) for name in ("lse", "semblance", "ntc")}
np.savez(sys.argv[2], *dips.values() if cube.amplitude.ndim == 3 else [dips], **steered)
"""


class Version:
    def __init__(self, name, folder):
        self.name, self.python = name, ["env", f"PYTHONPATH={folder}", sys.executable, "-P"]

    @classmethod
    def at(cls, commit):
        folder = scratch() / f"seiscube-{commit}"
        if not folder.exists():
            archive = subprocess.check_output(["git", "-C", CHECKOUT, "archive", commit])
            with tarfile.open(fileobj=io.BytesIO(archive)) as files:
                files.extractall(folder, filter="data")
            compileall.compile_dir(folder / "seiscube", quiet=1)
        return cls(commit, folder)

    @property
    def store(self):
        return scratch() / f"{self.name}.zarr"

    def run(self, work, shape):
        """Operators read what the last ``convert`` wrote."""
        command, *options = work.split()
        paths = self.store, fresh("result.zarr")
        if command == "convert":
            paths = noisy_segy(shape), fresh(self.store.name)
        return measure([*self.python, "-m", "seiscube", command, *paths, *options])


def cost(run):
    return f"{run.seconds:.2f} s, {run.peak_bytes / 1e6:.0f} MB"


def files_in(folder):
    return sum(path.is_file() for path in folder.rglob("*"))


def speed(old, new, rounds):
    """A machine's speed drifts, so each ratio is of two runs that follow each other."""
    pairs = {work: [] for work in SHARED}
    for shape in (TINY, *[GIGABYTE] * rounds):  # the first compiles the kernels
        for work in SHARED:
            pairs[work].append([version.run(work, shape) for version in (old, new)])
    rows = []
    for work, (_, *runs) in pairs.items():
        ratios = [before.seconds / after.seconds for before, after in runs]
        usual = (Run(*map(median, zip(*each, strict=True))) for each in zip(*runs, strict=True))
        spread = f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
        rows.append([f"`{work}`", *map(cost, usual), spread])
    rows.append(["files in the store", files_in(old.store), files_in(new.store), ""])
    report("Whole commands on 1 GB", ["work", old.name, new.name, "times as fast"], rows)


def faults(old, new, rounds):
    for work in ("convert", *NEW):
        new.run(work, TINY)
    new.run("convert", GIGABYTE)
    rows = [[f"`{work}`", cost(new.run(work, GIGABYTE))] for work in NEW]
    report("Fault images of 1 GB", ["work", new.name], rows)


def agreement(old, new, rounds):
    surveys = {
        "noisy layers": noisy_survey((96, 96, 500)),
        "faulted dome": sc.synthetic.faulted_survey(),
        "faulted dome, 9 × 7 × 40": sc.synthetic.faulted_survey((9, 7, 40)),
        "a line": sc.synthetic.faulted_survey().isel(inline=50),
    }
    rows = []
    for name, survey in surveys.items():
        np.save(cube := fresh("cube.npy"), survey.amplitude)
        rows.append([name, *_differences(old, new, cube)])
    title = f"Dips and steered results: the largest difference, over {old.name}'s largest value"
    report(title, ["survey", "at 99% of the samples", "at all"], rows)


def _differences(old, new, cube):
    results = []
    for version in old, new:
        subprocess.run([*version.python, "-c", STEERED, cube, fresh("steered.npz")], check=True)
        results.append(dict(np.load(scratch() / "steered.npz")))
    before, after = results
    errors = [abs(after[key] - before[key]) / np.nanmax(abs(before[key])) for key in before]
    return [f"{max(np.nanquantile(each, share) for each in errors):.1e}" for share in (0.99, 1)]


def slices(old, new, rounds):
    columns = []
    for version in old, new:
        version.run("convert", GIGABYTE)
        printed = subprocess.check_output([*version.python, "-c", SLICES, version.store])
        columns.append([f"{1000 * float(word):.0f}" for word in printed.split()])
    rows = zip(("an inline", "a crossline", "a time slice"), *columns, strict=True)
    report("Slices of 1 GB, in ms", ["slice", old.name, new.name], rows)


def memory(old, new, rounds):
    columns = []
    for version in old, new:
        runs = [version.run(work, LARGE) for work in SHARED[:2]]
        columns.append(list(map(cost, runs)))
        fresh(version.store.name)
    noisy_segy(LARGE).unlink()
    rows = zip(SHARED[:2], *columns, strict=True)
    report("Whole commands on 6.4 GB", ["work", old.name, new.name], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, faults, agreement, slices, memory)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--commit", default="fa3a8ba")
    parser.add_argument("--rounds", type=int, default=7, help="of which the median counts")
    options = parser.parse_args()
    versions = Version.at(options.commit), Version("now", CHECKOUT)
    for name in options.parts:
        parts[name](*versions, options.rounds)
    for name in ("result.zarr", *(version.store.name for version in versions)):
        fresh(name)
