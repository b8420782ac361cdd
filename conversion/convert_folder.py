"""Convert every SEG-Y and Seismic Unix file under a folder, and report on each.

    python conversion/convert_folder.py incoming/ stores/ --recipe petrel

incoming/north/a.sgy becomes stores/north/a.zarr, and stores/report.csv lists the outcomes. One bad
file does not stop the others. Run it again after an interruption: finished stores are kept, and an
unfinished one resumes. The exit status is 1 if any file failed.
"""

import argparse
import csv
import sys
import warnings
from collections import Counter
from pathlib import Path

import seiscube as sc
from seiscube.errors import SeiscubeWarning, printable

SUFFIXES = (".sgy", ".segy", ".seg", ".su")
COLUMNS = ("file", "outcome", "store", "shape", "messages")


def plan(folder: Path, output: Path) -> dict[Path, Path]:
    """The store for each file. a.sgy and a.su keep their suffixes, so as not to share one."""
    found = sorted(
        path.relative_to(folder)
        for path in folder.rglob("*")
        if path.suffix.lower() in SUFFIXES and path.is_file() and not path.name.startswith("._")
    )
    stems = Counter(str(path.with_suffix("")).lower() for path in found)
    names = [
        path if stems[str(path.with_suffix("")).lower()] > 1 else path.with_suffix("")
        for path in found
    ]
    return {folder / path: output / f"{name}.zarr" for path, name in zip(found, names, strict=True)}


def is_converted(source: Path, store: Path) -> bool:
    """Whether a finished store was made from this file, since it last changed."""
    try:
        made_from = sc.open(store)["amplitude"].attrs["provenance"]["input"]
        is_newer = (store / "zarr.json").stat().st_mtime >= source.stat().st_mtime
        return is_newer and source.samefile(made_from)
    except (sc.SeiscubeError, OSError, KeyError, TypeError):
        return False


def convert(source: Path, store: Path, arguments: argparse.Namespace) -> dict[str, str]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SeiscubeWarning)
        try:
            if is_converted(source, store) and not arguments.overwrite:
                outcome, survey = "kept", sc.open(store)
            else:
                options = {
                    key: getattr(arguments, key) for key in ("recipe", "overwrite", "memory")
                }
                outcome, survey = "converted", sc.convert(source, store, **options)
        except sc.SeiscubeError as error:
            return {"file": str(source), "outcome": "failed", "messages": str(error)}
    doubts = [str(warning.message) for warning in caught if warning.category is SeiscubeWarning]
    return {
        "file": str(source),
        "outcome": "doubtful" if doubts else outcome,
        "store": str(store),
        "shape": " x ".join(f"{size} {dim}" for dim, size in survey["amplitude"].sizes.items()),
        "messages": " ".join(doubts),
    }


def as_cell(text: str) -> str:
    """Text that a spreadsheet will not take for a formula."""
    return "'" + text if text.startswith(("=", "+", "-", "@")) else text


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, help="searched with its subfolders")
    parser.add_argument("output", type=Path, help="the folder for the stores and the report")
    parser.add_argument("--recipe", help="a recipe's name or path, for every file")
    parser.add_argument("--memory", help="the most memory to use, such as 4GB")
    parser.add_argument("--overwrite", action="store_true", help="replace stores that exist")
    arguments = parser.parse_args()
    if not (stores := plan(arguments.folder, arguments.output)):
        sys.exit(
            f"There is no {', '.join(SUFFIXES)} file under {arguments.folder}. Check the name."
        )

    report, outcomes = arguments.output / "report.csv", Counter[str]()
    try:
        arguments.output.mkdir(parents=True, exist_ok=True)
        is_new = not report.exists()
        # Each run adds its rows, so the doubts about stores that it keeps are not lost.
        file = report.open("a", newline="", encoding="utf-8", errors="replace", buffering=1)
    except OSError as error:
        sys.exit(f"Cannot write {report}: {error.strerror}. Choose another output folder.")
    with file:
        table = csv.DictWriter(file, COLUMNS)
        if is_new:
            table.writeheader()
        for source, store in stores.items():
            row = {key: printable(text) for key, text in convert(source, store, arguments).items()}
            table.writerow({key: as_cell(text) for key, text in row.items()})
            outcomes[row["outcome"]] += 1
            print(f"{row['outcome']:<10}{row['file']}  {row.get('shape', '')}", flush=True)
            if row["messages"]:
                print(f"{'':<10}{row['messages']}")
    print(f"{', '.join(f'{count} {name}' for name, count in outcomes.items())}. See {report}.")
    return 1 if outcomes["failed"] else 0


if __name__ == "__main__":
    sys.exit(main())
