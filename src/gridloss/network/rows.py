"""A read-only view of a net's tables as numpy arrays, which is many times quicker to work on than DataFrames."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_scalar

from gridloss.arrays import BoolArray, FloatArray, IntArray
from gridloss.network import schema
from gridloss.network.stored import label

if TYPE_CHECKING:
    from pandapower import pandapowerNet

#: The columns that name the buses of each kind of element with more than one end.
ENDS = {
    "line": ("from_bus", "to_bus"),
    "impedance": ("from_bus", "to_bus"),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
}
#: What a switch's ``et`` says that its ``element`` is.
SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}


class _Table:
    """A DataFrame's columns as arrays, each converted once."""

    def __init__(self, name: str, frame: pd.DataFrame, buses: _Table | None) -> None:
        self.frame, self.buses, self.index = frame, buses or self, frame.index.to_numpy()
        self.names = frozenset(frame.columns.tolist() if len(self.index) else ())
        self.specs = schema.COLUMNS.get(name, {})
        self.arrays: dict[tuple[str, Any], np.ndarray | None] = {}

    def column(self, name: str, kind: Callable[[Any], np.ndarray]) -> np.ndarray | None:
        if name not in self.names:
            return None
        if (name, kind) not in self.arrays:
            self.arrays[name, kind] = kind(self.frame[name])
        return self.arrays[name, kind]

    @cached_property
    def _order(self) -> IntArray:
        return self.index.argsort(kind="stable")

    def positions(self, wanted: np.ndarray) -> IntArray:
        """As ``index.get_indexer``, which takes five times as long on a small table."""
        if self.index.dtype.kind not in "iu" or not len(self.index):
            return self.frame.index.get_indexer(wanted).astype(np.int64)
        found = self._order.take(self.index[self._order].searchsorted(wanted), mode="clip")
        return np.where(self.index[found] == wanted, found, -1)


@dataclass(slots=True, eq=False)
class Rows:
    """Some rows of one table, by position; a row may repeat. Empty cells take the schema's default."""

    table: str
    _whole: _Table
    at: IntArray
    #: Values that stand in for a column, or add one, for these rows only.
    own: dict[str, np.ndarray]

    def __len__(self) -> int:
        return len(self.at)

    @property
    def frame(self) -> pd.DataFrame:
        """The whole table."""
        return self._whole.frame

    def has(self, *names: str) -> bool:
        """Whether any of these columns is there, with rows."""
        return not (self._whole.names.isdisjoint(names) and self.own.keys().isdisjoint(names))

    def take(self, which: np.ndarray) -> Rows:
        """The rows that a mask, or an array of positions among these rows, picks."""
        own = {name: values[which] for name, values in self.own.items()} if self.own else {}
        return Rows(self.table, self._whole, self.at[which], own)

    def with_values(self, values: dict[str, np.ndarray]) -> Rows:
        """The same rows with some columns replaced or added."""
        return Rows(self.table, self._whole, self.at, self.own | values)

    def _column(self, name: str, kind: Callable[[Any], np.ndarray]) -> np.ndarray | None:
        if name in self.own:
            return self.own[name]
        values = self._whole.column(name, kind)
        return None if values is None else values[self.at]

    def number(self, name: str, default: float | FloatArray | None = None) -> FloatArray:
        """A column as floats. Without a default, an empty cell is NaN, as is one that holds no number."""
        if default is None and name in self._whole.specs:
            default = self._whole.specs[name].default
        values = self._column(name, _numbers) if len(self.at) else None
        if values is None:
            return np.full(len(self.at), np.nan if default is None else default, dtype=float)
        return values if default is None else np.where(np.isnan(values), default, values)

    def flag(self, name: str, default: bool = False) -> BoolArray:
        """A column of true and false."""
        return self.number(name, float(default)) != 0 if self.has(name) else np.full(len(self.at), default)

    def text(self, name: str, default: str | None = None) -> np.ndarray:
        """A column as objects, with ``""`` for an empty cell that has no default."""
        if not default and name in self._whole.specs:
            default = self._whole.specs[name].default
        values = self._column(name, _texts)
        if values is None:
            return np.full(len(self.at), default or "", dtype=object)
        return np.where(values == "", default, values) if default else values

    def bus(self, name: str = "bus") -> IntArray:
        """The positions in ``net.bus`` of the buses that a column names; -1 for one that is not there."""
        whole = self._whole
        if not len(self.at):
            return np.zeros(0, dtype=np.int64)
        if (found := whole.arrays.get((name, "bus"))) is None:
            every = Rows(self.table, whole, np.arange(len(whole.index)), {})
            found = whole.arrays[name, "bus"] = whole.buses.positions(every.number(name))
        return found[self.at]

    @property
    def index(self) -> IntArray:
        """The rows' own index values."""
        return self._whole.index[self.at]

    def in_service(self) -> Rows:
        """Those of the rows that are in service."""
        flags = self._column("in_service", _numbers) if len(self.at) else None
        return self if flags is None else self.take(flags != 0)

    def labels(self) -> tuple[str, ...]:
        """How messages cite the rows, each once."""
        cited = (label(self.table, index, name) for index, name in zip(self.index, self.text("name"), strict=True))
        return tuple(dict.fromkeys(cited))

    def cells(self, name: str) -> list[Any]:
        """A column as the user wrote it."""
        values = self._column(name, _cells)
        return [None] * len(self) if values is None else values.tolist()


def names_of(rows: Rows) -> np.ndarray:
    """Each row's name as text; ``line 12`` for one that has none."""
    listed = zip(rows.text("name").tolist(), rows.index.tolist(), strict=True)
    return np.array([str(name) or f"{rows.table} {index}" for name, index in listed], dtype=object)


def _cells(column: pd.Series) -> np.ndarray:
    return column.to_numpy(dtype=object)


def _texts(column: pd.Series) -> np.ndarray:
    values = np.array(column.values if column.dtype == object else _cells(column))
    if infer_dtype(values, skipna=False) != "string":
        values[pd.isna(values)] = ""
        if infer_dtype(values).startswith("mixed"):  # a list in a cell could be neither compared nor cited
            values[:] = [value if is_scalar(value) else str(value) for value in values]
    return values


def _numbers(column: pd.Series) -> np.ndarray:
    values = column.values
    if isinstance(values, np.ndarray) and (values.dtype != object or infer_dtype(values, skipna=False) == "boolean"):
        return values.astype(float, copy=False)
    return pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)


class Tables:
    """The tables of a net, each as :class:`Rows`. The net must not change while this is in use."""

    def __init__(self, net: pandapowerNet) -> None:
        self.net = net
        self._rows: dict[str, Rows] = {}

    def __getitem__(self, name: str) -> Rows:
        if name not in self._rows:
            frame = self.net.get(name)
            buses = None if name == "bus" else self["bus"]._whole
            whole = _Table(name, frame if isinstance(frame, pd.DataFrame) else _NO_ROWS, buses)
            self._rows[name] = Rows(name, whole, np.arange(len(whole.index)), {})
        return self._rows[name]

    def positions(self, name: str, indices: np.ndarray) -> IntArray:
        """Where the rows with these index values stand in a table; -1 for one that is not there."""
        return self[name]._whole.positions(indices)

    def switches(self, kind: str, closed: bool) -> Rows:
        """The open or the closed switches with this ``et``."""
        key, switches = f"switch {kind} {closed}", self["switch"]
        if key not in self._rows:
            self._rows[key] = switches.take((switches.text("et") == kind) & (switches.flag("closed", True) == closed))
        return self._rows[key]


def is_per_phase(tables: Tables) -> bool:
    """Whether anything in the net tells one conductor from another."""
    if any(len(tables[name].in_service()) for name in ("asymmetric_load", "asymmetric_sgen", "grounding")):
        return True
    return any(
        (tables[name].text(column.name) != "").any()
        for name, columns in schema.EXTRA_COLUMNS.items()
        for column in columns
        if (column.kind in ("nodes", "pairs") or column.name == "matrix") and tables[name].has(column.name)
    )


_NO_ROWS = pd.DataFrame()
