"""Copies the extension's docstrings into its stubs, since editors read only those. Run it after `make python`."""

import ast
import inspect
import subprocess
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path

from dxhash import _dxhash

STUBS = Path(__file__).resolve().parents[1] / "python/dxhash/_dxhash.pyi"

Definition = ast.ClassDef | ast.FunctionDef


def public_definitions(scope: ast.Module | ast.ClassDef, owner: object) -> Iterator[tuple[Definition, str]]:
    """Each public class, function and property of the stubs, in order, with the docstring that it should have."""
    for definition in scope.body:
        if isinstance(definition, Definition) and not definition.name.startswith("_"):
            real = getattr(owner, definition.name)
            yield definition, inspect.cleandoc(real.__doc__)
            if isinstance(definition, ast.ClassDef):
                yield from public_definitions(definition, real)


def stale(source: str) -> list[tuple[Definition, str]]:
    """The definitions whose docstrings are not the extension's."""
    definitions = public_definitions(ast.parse(source), _dxhash)
    return [(definition, text) for definition, text in definitions if ast.get_docstring(definition) != text]


def literal(text: str, indent: str) -> str:
    """The source lines of a docstring."""
    text = text.replace("\\", "\\\\").replace('"""', '\\"\\"\\"')
    # A quote beside the delimiters needs a space, which the docstring's reader or the formatter strips.
    opening = '""" ' if text.startswith('"') else '"""'
    closing = '\n"""' if "\n" in text or text.endswith('"') else '"""'
    return textwrap.indent(opening + text + closing + "\n", indent)


def refreshed(source: str) -> str:
    lines = source.splitlines(keepends=True)
    # From the end, so that each edit leaves the line numbers of the next ones alone.
    for definition, text in reversed(stale(source)):
        first = definition.body[0]
        start = first.lineno - 1
        docstring = literal(text, " " * (definition.col_offset + 4))
        if ast.get_docstring(definition) is not None:
            lines[start : first.end_lineno] = [docstring]
        elif isinstance(definition, ast.FunctionDef):
            # It takes the place of the `...`, and a comment after that stays with the signature.
            lines[start] = lines[start].replace(": ...", ":") + docstring
        else:
            lines[definition.lineno - 1] += docstring
    return "".join(lines)


if __name__ == "__main__":
    STUBS.write_text(refreshed(STUBS.read_text(encoding="utf-8")), encoding="utf-8")
    subprocess.run([sys.executable, "-m", "ruff", "format", "--quiet", STUBS], check=True)
