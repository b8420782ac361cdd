import codecs
import os

import pytest

from seiscube import SeiscubeError, files
from seiscube.errors import printable
from seiscube.files import text_files

TEXT = 'input = "Sørfeltet.sgy"\n# ±\n'


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16"),
        (b"", "utf-16-le"),
        (b"", "utf-32"),
        (b"", "cp1252"),
    ],
)
def test_text_reads_the_same_however_it_was_saved(tmp_path, mark, encoding, newline):
    (tmp_path / "a").write_bytes(mark + TEXT.replace("\n", newline).encode(encoding))
    assert text_files.read_text(tmp_path / "a") == TEXT


@pytest.mark.parametrize("path", [r"C:\Users\a.sgy", r"data\new.sgy", r"d:\seismic\a.sgy"])
def test_a_backslash_path_is_explained(tmp_path, path):
    (tmp_path / "a").write_text(f'input = "{path}"')
    with pytest.raises(SeiscubeError, match="single quotes"):
        text_files.read_toml(tmp_path / "a")
    for spelling in (f"'{path}'", '"' + path.replace("\\", "\\\\") + '"'):
        (tmp_path / "a").write_text(f"input = {spelling}")
        assert text_files.read_toml(tmp_path / "a") == {"input": path}


def test_what_is_not_text_is_named(tmp_path):
    (tmp_path / "binary").write_bytes(bytes(300))
    for name, words in (("binary", "not a text file"), (".", "folder"), ("gone", "no file")):
        with pytest.raises(SeiscubeError, match=words):
            text_files.read_text(tmp_path / name)


def test_an_output_must_be_new_apart_and_writable(tmp_path, monkeypatch):
    source = tmp_path / "in.sgy"
    source.write_text("data")
    os.link(source, tmp_path / "same.sgy")
    for path, words in (
        (tmp_path / "same.sgy", "is the input"),
        (tmp_path / "same.sgy" / "below.sgy", "is a file"),
        ("s3://bucket/a.sgy", "only stores"),
    ):
        with pytest.raises(SeiscubeError, match=words):
            files.check_output(path, overwrite=True, inputs=[source])
    with pytest.raises(SeiscubeError, match="--overwrite"):
        files.check_output(source)
    monkeypatch.setattr(os, "access", lambda *_: False)  # root may write anywhere
    with pytest.raises(SeiscubeError, match="not writable"):
        files.check_output(tmp_path / "new" / "a.sgy")


def test_a_failed_write_leaves_the_old_file_alone(tmp_path):
    (tmp_path / "a").write_text("old")
    with (
        pytest.raises(SeiscubeError, match="Free some space"),
        files.replacing(tmp_path / "a") as new,
    ):
        new.write_text("half")
        raise OSError(28, "No space left on device")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old"}


def test_terminal_codes_are_not_printed():
    assert printable("a\x1b[31m\x9b\u202e小\n") == "a [31m  小\n"


def test_a_guessed_code_page_is_shown_where_it_matters(tmp_path, recwarn):
    (tmp_path / "a").write_bytes('output = "a.zarr"  # Снег'.encode("cp1251"))
    assert text_files.read_toml(tmp_path / "a") == {"output": "a.zarr"}
    assert not recwarn
    (tmp_path / "a").write_bytes('[a]\noutput = ["Снег.zarr"]'.encode("cp1251"))
    with pytest.warns(UserWarning, match="Ñíåã.*UTF-8"):
        text_files.read_toml(tmp_path / "a")


def test_an_invisible_character_is_named(tmp_path):
    (tmp_path / "a").write_text("size =\u00a03", encoding="utf-8")
    with pytest.raises(SeiscubeError, match="no-break space"):
        text_files.read_toml(tmp_path / "a")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a = " + "[" * 5000 + "]" * 5000, "limit of 16 levels"),
        ("a = " + "{b = " * 5000 + "1" + "}" * 5000, "limit of 16 levels"),
        ("a" + ' . "b"' * 5000 + " = 1", "limit of 16 levels"),
        ("[a" + ".b" * 5000 + "]", "limit of 16 levels"),
        ("a = " + "1" * 5000, "hundreds of digits"),
        ("[a]\nb = [0, " + "1" * 400 + "]", "hundreds of digits"),
        ("# " + "x" * 10**6, "limit for such a file is 1,000,000"),
    ],
    ids=range(7),
)
def test_toml_past_the_limits_is_refused(tmp_path, text, words):
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(SeiscubeError, match=words):
        text_files.read_toml(tmp_path / "a.toml")


def test_brackets_and_dots_in_text_and_comments_are_no_nesting(tmp_path):
    odd = "[{" * 20 + ".a" * 20
    quoted = [f"{mark}{odd}{mark}" for mark in ('"', "'", '"""', "'''")]
    (tmp_path / "a.toml").write_text(f"# it's {odd}\na = [{', '.join(quoted)}{', 0.5' * 40}]")
    assert text_files.read_toml(tmp_path / "a.toml") == {"a": [odd] * 4 + [0.5] * 40}
