"""Refusing a network that is over a limit before it is parsed, which would take a minute and gigabytes.

These counts are of bytes, a piece at a time. They may fall short, so the readers count again as they go.
"""

import os
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO
from zipfile import BadZipFile, ZipFile
from zlib import error as DamagedZip

import numpy as np

from gridloss import limits
from gridloss.readers.opendss.paths import look_up
from gridloss.readers.opendss.syntax import parameters

_PIECE_BYTES = 4_000_000
#: In pandapower's JSON: a table's name, and the index of its rows.
_JSON_TABLE = re.compile(rb'"(\w+)\\*": *\{\s*\\*"_module\\*": *\\*"pandas')
_JSON_INDEX = re.compile(rb'"index\\+": *\[')
_INCLUDE = re.compile(rb"\n[ \t]*(?:redir|compile)[^\n]*", re.IGNORECASE)
_BLOCK_COMMENT = re.compile(rb"\n/\*.*?(?:\*/|\Z)", re.DOTALL)
_ELEMENTS = (b"line.", b"load.", b"transformer.", b"capacitor.", b"reactor.", b"generator.", b"pvsystem.")


def refuse_if_too_large(kind: str, path: Path) -> None:
    """Raise ``over-limit`` if the files of a network in this format plainly hold too much."""
    where = f"{path}, as far as it was counted"
    with suppress(OSError, BadZipFile, DamagedZip, EOFError, RuntimeError):  # the reader says what is wrong with it
        if kind == "opendss":
            lines, elements = _script_size(path, {}, 1)
            limits.SCRIPT_LINES.check(lines, where)
        elif path.is_dir():
            elements = sum(_filled_lines(each) - 1 for each in _large(list(path.glob("*.[cCtT][sS][vV]"))))
        elif kind in ("workbook", "excel"):
            elements = _sheet_rows(path) if kind == "workbook" else 0
        elif kind == "json":
            elements = sum(map(_json_rows, _large([path])))
        elif path.suffix.lower() == ".rawx":
            elements = sum(map(_rawx_rows, _large([path])))
        else:
            elements = sum(map(_filled_lines, _large([path]))) if path.suffix.lower() in (".raw", ".m") else 0
        limits.ELEMENTS.check(elements, where)


def _large(paths: list[Path]) -> list[Path]:
    """The files, unless they are too small to matter, or so large that reading them is refused."""
    sizes = [path.stat().st_size for path in paths]
    return paths if sum(sizes) > 2 * limits.ELEMENTS.most and max(sizes) <= limits.FILE_BYTES.most else []


def _pieces(stream: IO[bytes]) -> Iterator[bytes]:
    """Whole lines, each after its line feed."""
    while piece := stream.read(_PIECE_BYTES):
        yield b"\n" + piece + stream.readline(_PIECE_BYTES)


def _starting_lines(piece: bytes, but: bytes) -> int:
    """How many lines begin with none of these bytes."""
    signs = np.frombuffer(piece, dtype=np.uint8)
    first = np.bincount(signs[1:][signs[:-1] == ord("\n")], minlength=256)
    return int(first.sum() - first[list(but)].sum())


def _filled_lines(path: Path) -> int:
    with path.open("rb") as stream:
        return sum(_starting_lines(piece.translate(None, b",;\t "), b"\r\n%#@") for piece in _pieces(stream))


def _rawx_rows(path: Path) -> int:
    with path.open("rb") as stream:
        return sum(piece.translate(None, b" \t\r\n").count(b"],[") for piece in _pieces(stream))


def _sheet_rows(path: Path) -> int:
    rows = 0
    with ZipFile(path) as archive:
        sheets = [member for member in archive.infolist() if member.filename.startswith("xl/worksheets/")]
        unpacked = sum(member.file_size for member in sheets)
        for member in sheets if 30 * limits.ELEMENTS.most < unpacked <= limits.UNPACKED_BYTES.most else ():
            with archive.open(member) as stream:
                while rows <= limits.ELEMENTS.most and (piece := stream.read(_PIECE_BYTES)):
                    rows += piece.count(b"</c></row>")
    return rows


def _json_rows(path: Path) -> int:
    """The rows of all tables but those of results. Each table is one line of text, with its index before its data."""
    content, rows, at = path.read_bytes(), 0, 0
    while (at := content.find(b'"_module', at + 1)) > 0:
        table = _JSON_TABLE.search(content, max(at - 100, 0), at + 40)
        if table and not table[1].startswith((b"res_", b"_")) and (index := _JSON_INDEX.search(content, at, at + 9999)):
            end = content.find(b"]", index.end())
            rows += content.count(b",", index.end(), end) + (end > index.end())
    return rows


def _script_size(path: Path, known: dict[Path, tuple[int, int]], depth: int) -> tuple[int, int]:
    """The lines that a script runs and the elements that it defines. Each file is read once, however often it runs."""
    key = Path(os.path.realpath(path))
    if key in known or depth > limits.INCLUDE_DEPTH.most or not path.is_file():
        return known.get(key, (0, 0))
    known[key] = 0, 0  # so that a script which includes itself is left to the limit on depth
    lines, elements, includes = 0, 0, Counter[bytes]()
    with path.open("rb") as stream:
        for piece in _pieces(stream) if path.stat().st_size <= limits.FILE_BYTES.most else ():
            piece = _BLOCK_COMMENT.sub(b"", piece) if b"\n/*" in piece else piece
            bare = piece.translate(None, b' \t"').lower()
            lines += _starting_lines(bare, b"\r\n!/")
            unsorted = bare.count(b"\nnew")
            for kind in _ELEMENTS:
                found = bare.count(b"\nnew" + kind) if unsorted else 0
                elements, unsorted = elements + found, unsorted - found
            if b"\nredir" in bare or b"\ncompile" in bare:
                includes.update(_INCLUDE.findall(piece))
            if lines > limits.SCRIPT_LINES.most or elements > limits.ELEMENTS.most:
                break
    for line, times in includes.items():
        named = parameters(line.decode(errors="replace").strip())[1:]
        if named and (included := look_up(path.parent, named[0].value, ".dss")):
            more = _script_size(included, known, depth + 1)
            lines, elements = lines + times * more[0], elements + times * more[1]
    known[key] = lines, elements
    return lines, elements
