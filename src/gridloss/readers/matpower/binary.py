"""The tables of a ``.mat`` case, in MATLAB's level 5 format.

``scipy.io.loadmat`` ends the whole process on some damaged files, so the little that a case needs is read here.
"""

import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from gridloss import limits
from gridloss.errors import InputError
from gridloss.readers.matpower.tables import TABLES, MatpowerTables

_HEADER_BYTES = 128
#: The types of data element.
_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_ARRAY, _COMPRESSED, _UTF16 = 14, 15, 17
#: The classes of array, and the flag on one that is complex.
_CELL, _STRUCT, _CHAR, _NUMERIC, _COMPLEX = 1, 2, 4, range(6, 16), 0x800
#: A case is a struct, in which the names are a cell array.
_DEEPEST = 2
_SAVE_AGAIN = "Save it again in MATLAB with savecase('case.m', mpc), or with save('case.mat', 'mpc', '-v7')."


def read_binary(content: bytes, where: str) -> MatpowerTables:
    """A file with one struct that has a ``bus``, or with the tables as variables of their own."""
    order = {b"\0\1IM": "<", b"\1\0MI": ">"}.get(content[_HEADER_BYTES - 4 : _HEADER_BYTES])
    if order is None:
        raise InputError("case-version", f"{where}: this is no MATLAB file of the formats 5 to 7. {_SAVE_AGAIN}")
    try:
        variables = dict(_MatFile(order, where).variables(memoryview(content)[_HEADER_BYTES:]))
    except InputError:
        raise
    except (ValueError, LookupError, struct.error, zlib.error):
        raise InputError("case-cut-short", f"{where}: the file is cut short or damaged. {_SAVE_AGAIN}") from None
    structs = {name: value for name, value in variables.items() if isinstance(value, dict) and "bus" in value}
    if len(structs) > 1 and "mpc" not in structs:
        raise InputError("ambiguous-name", f"{where} holds the cases {', '.join(structs)}. Save the one wanted as mpc.")
    case = structs.get("mpc") or next(iter(structs.values()), variables)
    matrices = {name: case[name] for name in TABLES if isinstance(case.get(name), np.ndarray)}
    limits.ELEMENTS.check(sum(map(len, matrices.values())), where)
    names = case.get("bus_name")
    return MatpowerTables(where, matrices, [str(name) for name in names] if isinstance(names, list) else [])


class _MatFile:
    def __init__(self, order: str, where: str) -> None:
        self.order, self.where, self.unpacked = order, where, 0

    def variables(self, content: memoryview) -> Iterator[tuple[str, Any]]:
        for kind, data in self._elements(content):
            if kind == _COMPRESSED:
                whole = zlib.decompressobj().decompress(data, limits.FILE_BYTES.most + 1)
                self.unpacked += len(whole)
                limits.FILE_BYTES.check(self.unpacked, f"{self.where}, unpacked")
                [(kind, data)] = self._elements(memoryview(whole))
            if kind == _ARRAY:
                yield self._array(data, 0)

    def _elements(self, content: memoryview) -> Iterator[tuple[int, memoryview]]:
        at = 0
        while at < len(content):
            kind, size = struct.unpack_from(f"{self.order}II", content, at)
            start, at = at + 8, at + 8 + size + -size % 8 * (kind != _COMPRESSED)
            if kind >> 16:  # up to four bytes are packed into the tag
                kind, size, start, at = kind & 0xFFFF, kind >> 16, start - 4, start
            if not kind or start + size > len(content):
                raise ValueError("an element runs past the end")
            yield kind, content[start : start + size]

    def _numbers(self, kind: int, data: memoryview) -> np.ndarray:
        return np.frombuffer(data, self.order + _NUMBERS[kind])

    def _array(self, content: memoryview, depth: int) -> tuple[str, Any]:
        """Its name, and a matrix, a text, a list or a dict; ``None`` for anything else."""
        if not content or depth > _DEEPEST:
            return "", None
        first, shape, (_, name), *parts = self._elements(content)
        flags = int(self._numbers(6, first[1])[0])
        value: Any = None
        kind, size = flags & 0xFF, self._numbers(5, shape[1]).tolist() if shape[0] == 5 else []
        if kind in _NUMERIC and len(size) == 2 and not (flags & _COMPLEX and self._numbers(*parts[1]).any()):
            with np.errstate(invalid="ignore"):
                value = self._numbers(*parts[0]).astype(float).reshape(size, order="F")
        elif kind == _CHAR and parts:
            wide = "utf-16-le" if self.order == "<" else "utf-16-be"
            value = bytes(parts[0][1]).decode(wide if parts[0][0] in (4, _UTF16) else "utf-8", "replace")
        elif kind == _CELL:
            value = [self._array(data, depth + 1)[1] for _, data in parts]
        elif kind == _STRUCT and size == [1, 1]:
            width, names = int(self._numbers(5, parts[0][1])[0]), bytes(parts[1][1]).decode("latin-1")
            fields = [names[at : at + width].partition("\0")[0] for at in range(0, len(names), width or 1)]
            value = {field: self._array(data, depth + 1)[1] for field, (_, data) in zip(fields, parts[2:], strict=True)}
        return bytes(name).decode("latin-1"), value
