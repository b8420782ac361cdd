"""Writes docs/reference.md from the declarations and docstrings: `make reference`."""

import inspect
from pathlib import Path

from docstring_parser import DocstringStyle, parse

import seiscube as sc
from seiscube.operators import registry

PAGE = Path(__file__).with_suffix(".md")
INTRODUCTION = """# Reference

Every public function. `help(sc.lse)` gives the equation, the halo and an example, and
`seiscube lse --help` the same parameters as flags. `make reference` writes this page.
"""


def cell(text):
    return " ".join(text.replace("``", "`").replace("|", "\\|").split())


def signature(name, function):
    found = inspect.signature(function)
    bare = [
        parameter.replace(annotation=parameter.empty) for parameter in found.parameters.values()
    ]
    return f"{name}{inspect.Signature(bare)}"


def entry(name, function):
    text = inspect.getdoc(function)
    summary = cell(text.partition("\n\n")[0])
    lines = [f"### {name}", "", f"`{signature(name, function)}`", "", summary, ""]
    if described := parse(text, DocstringStyle.NUMPYDOC).params:
        lines += ["| parameter | meaning |", "|---|---|"]
        lines += [f"| `{p.arg_name}` | {cell(p.description or '')} |" for p in described] + [""]
    return lines


def page():
    operators = registry()
    families = {}
    for name, op in operators.items():
        families.setdefault(op.family, {})[name] = op
    others = [name for name in sc.__all__ if name not in (*operators, "synthetic", "SeiscubeError")]
    families["Functions"] = {name: getattr(sc, name) for name in others}

    lines = [INTRODUCTION]
    for title, members in families.items():
        lines += [f"## {title}", ""]
        for name, function in members.items():
            lines += entry(name, function)
    lines += ["Bad input raises `SeiscubeError`, which is a `ValueError`.", "", "## Models", ""]
    lines += ["| in `seiscube.synthetic` | what it is |", "|---|---|"]
    for name in sc.synthetic.__all__:
        model = getattr(sc.synthetic, name)
        summary = inspect.getdoc(model).partition("\n\n")[0]
        lines.append(f"| `{signature(name, model)}` | {cell(summary)} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
