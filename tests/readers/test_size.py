"""A network or a profile past a limit is refused by counting bytes, before it is parsed. The limits are made small."""

import json
from dataclasses import replace

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from scipy.io import savemat

import gridloss
from gridloss import InputError, limits
from gridloss.profiles import read_profile, sources
from gridloss.readers.pandapower.checks import count_elements
from gridloss.readers.pandapower.json_file import write_json
from gridloss.readers.size import refuse_if_too_large
from gridloss.readers.workbook import read_workbook_tables, write_workbook
from tests.support.balanced import one_line


@pytest.fixture
def limit(monkeypatch):
    return lambda name, most: monkeypatch.setattr(limits, name, replace(getattr(limits, name), most=most))


def refused(read, *arguments):
    with pytest.raises(InputError, match="as far as it was counted") as caught:
        read(*arguments)
    assert caught.value.code == "over-limit"
    return caught.value.message


@pytest.mark.parametrize("write", [write_json, lambda net, path: pp.to_json(net, str(path))])
def test_json_counts_its_elements_and_not_its_results(tmp_path, limit, write):
    net = one_line()
    pp.create_loads(net, [1] * 50, 0.01, name="a], [b")
    pp.runpp(net, numba=False)
    write(net, tmp_path / "net.json")
    limit("ELEMENTS", count_elements(net))
    refuse_if_too_large("json", tmp_path / "net.json")
    limit("ELEMENTS", 53)
    assert f"{count_elements(net)} elements" in refused(gridloss.read_network, tmp_path / "net.json")


@pytest.mark.parametrize("name", ["tables", "tables.xlsx"])
def test_a_workbook(root, tmp_path, limit, name):
    write_workbook(read_workbook_tables(root / "networks/ergon"), tmp_path / name)
    limit("ELEMENTS", 20)
    refused(gridloss.read_network, tmp_path / name)


def test_blank_rows_and_comments_do_not_count(tmp_path, limit):
    limit("ELEMENTS", 5)
    limit("SCRIPT_LINES", 5)
    (tmp_path / "loads.csv").write_text("name,bus\na,b\n" + ",,\r\n\n" * 50)
    (tmp_path / "a.dss").write_text("clear\n/* old\n" + "New Load.a\n" * 9 + "*/\n" + "  ! New Load.a\n// b\n\r\n" * 9)
    refuse_if_too_large("workbook", tmp_path)
    refuse_if_too_large("opendss", tmp_path / "a.dss")
    (tmp_path / "a.dss").write_text('  NEW "Load.a"\n' * 3 + "new line.b\n" * 3)
    limit("SCRIPT_LINES", 6)
    assert "6 elements" in refused(gridloss.read_network, tmp_path / "a.dss")


def test_scripts_that_include_each_other_over_and_over(tmp_path):
    # Each of ten files runs the next ten times: 10 + 100 + ... + 10^10 lines, and the last file's one line 10^10 times.
    for k in range(10):
        (tmp_path / f"part {k}.dss").write_text(f'Redirect "PART {k + 1}.dss"\n' * 10)
    (tmp_path / "part 10.dss").write_text("set loadmult=1")
    assert "21,111,111,110 lines" in refused(gridloss.read_network, tmp_path / "part 0.dss")


@pytest.mark.parametrize("name", ["case.raw", "case.m"])
def test_a_grid_case(tmp_path, limit, name):
    limit("ELEMENTS", 10)
    (tmp_path / name).write_text("1, 2, 3\n" * 11)
    refused(gridloss.read_network, tmp_path / name)


def test_a_grid_case_as_json_or_binary(tmp_path, limit):
    limit("ELEMENTS", 10)
    (tmp_path / "case.rawx").write_text(json.dumps({"network": {"bus": {"data": [[1, "a"]] * 12}}}, indent=1))
    refused(gridloss.read_network, tmp_path / "case.rawx")
    savemat(tmp_path / "case.mat", {"mpc": {"bus": np.zeros((6, 13)), "branch": np.zeros((5, 13))}})
    with pytest.raises(InputError, match="11 elements is over the limit"):
        gridloss.read_network(tmp_path / "case.mat")


@pytest.mark.parametrize("name", ["load.csv", "load.csv.gz"])
def test_a_profile(tmp_path, limit, monkeypatch, name):
    monkeypatch.setattr(sources, "LARGE_BYTES", 0)
    table = pd.DataFrame({"time": pd.date_range("2024-01-01", periods=96, freq="h"), "load_kw": range(100, 196)})
    table.to_csv(tmp_path / name, index=False)
    limit("POINTS", 96)
    assert len(read_profile(tmp_path / name)) == 96
    limit("POINTS", 95)
    assert "96 operating points" in refused(read_profile, tmp_path / name)
