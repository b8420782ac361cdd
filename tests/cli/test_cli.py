import os
import pty
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import segyio
from numpy.testing import assert_array_equal

import seiscube as sc
from seiscube.cli.main import build_app, main

SAMPLES = np.random.default_rng(2).normal(size=(9, 8, 40)).astype("f4")


@pytest.fixture(autouse=True)
def in_a_folder_with_a_survey(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sc.export(sc.from_numpy(SAMPLES, dt=4, t0=800), "in.sgy")
    sc.convert("in.sgy", "in.zarr")


@pytest.mark.parametrize("source", ["in.sgy", "in.zarr"])
def test_an_operator_takes_either_format_on_either_side(source, capsys):
    expected = sc.lse(sc.from_numpy(SAMPLES, dt=4), window=(2, 3, 5)).values
    for output in ("out.zarr", "out.sgy"):
        assert main(["lse", source, output, "--window", "2", "3", "5"]) == 0
    assert_array_equal(sc.open("out.zarr").lse, expected)
    assert_array_equal(segyio.tools.cube("out.sgy"), expected)
    assert capsys.readouterr().err == ""


def test_info_tells_how_a_result_was_made(capsys):
    main(["lse", "in.zarr", "out.zarr"])
    assert main(["info", "out.zarr"]) == main(["verify", "out.zarr"]) == 0
    said = capsys.readouterr().out
    for words in ("cube", "800 to 956 ms, step 4", "72 live", "lse(window=[4, 4, 15]", "in.sgy"):
        assert words in said


@pytest.mark.parametrize("output", ["out.zarr", "out.sgy"])
def test_a_dry_run_plans_and_writes_nothing(output, capsys):
    assert main(["lse", "in.zarr", output, "--dry-run", "--memory", "4GB"]) == 0
    assert {"tiles", "memory", "disk"} <= set(capsys.readouterr().out.split())
    assert not Path(output).exists()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("lse gone.sgy out.zarr", "gone.sgy"),
        ("lse gone.zarr out.zarr", "no store"),
        ("lse notes.txt out.zarr", "notes.txt"),
        ("lse in.zarr out.zarr --window 4 4 14", "window=(4, 4, 14)"),
        ("lse in.zarr out.zarr --window 4 -4 15", "window=(4, -4, 15)"),
        ("lse in.zarr out.zarr --window big", "window='big'"),
        ("lse in.zarr out.zarr --widow 4", "--widow"),
        ("lse in.zarr out.zarr --memory 4", "4GB"),
        ("lse in.zarr out.zarr --variable lse", "no variable"),
        ("lse in.zarr in.zarr --overwrite", "is the input"),
        ("lse in.sgy in.sgy --overwrite", "is the input"),
        ("lse in.sgy in.zarr", "--overwrite"),
        ("lse in.zarr in.sgy", "--overwrite"),
        ("lse in.zarr out.png", "seiscube plot"),
        ("lse in.zarr notes.txt/out.zarr", "is a file"),
        ("lse in.zarr", "--help"),
        ("lse out.zarr in.sgy", "the input comes first"),
        ("in.sgy", "seiscube info in.sgy"),
        ("plot in.zarr --time 5000 -o out.png", "956"),
        ("sembelance in.zarr out.zarr", "Did you mean 'semblance'"),
        ("status notes.txt", "not a zarr store"),
    ],
)
def test_bad_input_gets_one_line_and_loses_nothing(line, words, capsys):
    def contents():
        return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}

    Path("notes.txt").write_text("not seismic\n" * 500)
    before = contents()
    assert main(line.split()) != 0
    [message] = capsys.readouterr().err.splitlines()
    assert words in message
    assert contents() == before


def test_every_command_has_help(capsys):
    for command in (name for name in build_app() if not name.startswith("-")):
        assert main([command, "--help"]) == 0
        assert f"seiscube {command}" in capsys.readouterr().out


def test_help_loads_nothing_heavy():
    script = (
        "import sys; from seiscube.cli.main import main; main(['--help']); main(['lse', '--help']);"
        "assert not {'dask', 'xarray', 'numba', 'scipy', 'matplotlib'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_terminal_gets_progress_and_the_time_left():
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "seiscube", "convert", "in.sgy", "[bold]out.zarr"]
    subprocess.run(command, stderr=terminal, check=True, env={**os.environ, "TERM": "xterm"})
    shown = os.read(screen, 10**6).decode(errors="replace")
    os.close(screen), os.close(terminal)
    assert "[bold]out.zarr" in shown and "left" in shown


def test_the_demo_needs_no_file_and_says_where_its_pictures_are(capsys):
    Path("seiscube-demo").mkdir()
    assert main(["demo"]) == 0
    pictures = [Path(word) for word in capsys.readouterr().out.split() if word.endswith(".png")]
    assert [path.parent.name for path in pictures] == ["seiscube-demo-2"] * 2
    assert all(path.read_bytes().startswith(b"\x89PNG") for path in pictures)
    assert main(["demo", "seiscube-demo-2"]) == 1


def test_gathers_keep_their_header_words_through_stores():
    sc.export(sc.from_numpy(SAMPLES, dt=4, offsets=25 * np.arange(8)), "shots.sgy")
    with segyio.open("shots.sgy", "r+", ignore_geometry=True) as file:
        for number, header in enumerate(file.header):
            header[segyio.su.gelev] = 100 + number
    for line in ("agc shots.sgy a.zarr", "envelope a.zarr b.zarr", "export b.zarr b.sgy"):
        assert main(line.split()) == 0
    with segyio.open("b.sgy", ignore_geometry=True) as file:
        assert_array_equal(file.attributes(segyio.su.gelev)[:], 100 + np.arange(72))


def test_dask_and_numba_are_imported_lightly_and_scipy_can_still_be_used():
    script = (
        "import sys; from seiscube.cli import startup; startup.tune_process();"
        "import dask.array, numba.np.arraymath; "
        "heavy = {'scipy.linalg', 'scipy.sparse', 'jinja2'};"
        "assert dask.array.dot.__doc__ == '';"
        "assert not heavy & set(sys.modules); import scipy.linalg, scipy.sparse, scipy.fft;"
        "import jinja2, distributed.dashboard.scheduler"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_help_breaks_lines_only_at_the_terminals_edge(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "400")
    assert main(["help", "convert"]) == 0
    said = capsys.readouterr().out
    assert "such as part*.sgy" in said and "swapped, shots" in said
