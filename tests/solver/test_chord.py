"""The chord iteration, which solves long series, against pandapower and against Newton's method on a few points."""

import numpy as np
import pandapower as pp
import pandapower.control
import pandapower.networks
import pytest

import gridloss
from gridloss.circuit import compile_circuit
from gridloss.solver import engine, references
from gridloss.solver.kernels.data import CHORD, REFERENCE
from tests.support.balanced import add_line, element_losses, one_line, runpp


@pytest.fixture
def methods(monkeypatch):
    """The methods that the kernels have been asked for."""
    used, sweep = set(), engine.sweep
    monkeypatch.setattr(engine, "sweep", lambda *given: (used.add(given[-1].method), sweep(*given)))
    return used


def test_a_meshed_year_needs_no_newton_and_has_pandapowers_losses(methods):
    net, rng = pandapower.networks.case39(), np.random.default_rng(0)
    pp.create_gen(net, net.gen.bus[0], 20, net.gen.vm_pu[0])
    level = rng.uniform(0.5, 1.05, (600, 1))
    load = level * rng.uniform(0.9, 1.1, (600, len(net.load))) * net.load.p_mw.to_numpy()
    gen = level * net.gen.p_mw.to_numpy()
    periods = np.arange(600) // 50
    result = gridloss.solve(net, load_p_mw=load, gen_p_mw=gen, periods=periods, mlf=True)
    assert methods == {REFERENCE, CHORD}
    np.testing.assert_allclose(result.element_load_loss_mw.sum(axis=1), np.bincount(periods, result.loss_mw))
    few = [level.argmin(), level.argmax(), 0]
    alone = gridloss.solve(net, load_p_mw=load[few], gen_p_mw=gen[few], mlf=True)
    np.testing.assert_allclose(result.mlf[few], alone.mlf, atol=1e-8)
    for point in few:
        net.load["p_mw"], net.gen["p_mw"] = load[point], gen[point]
        assert result.loss_mw[point] == pytest.approx(element_losses(runpp(net)).sum(), rel=1e-8)


@pytest.mark.parametrize("with_generator", [False, True])
def test_a_series_through_the_nose_stays_on_the_high_voltage_solution(with_generator):
    """Across R + jX from 1 pu, a load P has v⁴ − (1 − 2PR)v² + P²|Z|² = 0. The generator is on a line of its own."""
    net = one_line()
    net.load["q_mvar"] = 0.0
    kv, line = net.bus.vn_kv[0], net.line.iloc[0]
    r, x = line.r_ohm_per_km * line.length_km / kv**2, line.x_ohm_per_km * line.length_km / kv**2
    if with_generator:
        add_line(net, 0, bus := pp.create_bus(net, kv))
        pp.create_gen(net, bus, 0.1, 1.0)
    share = np.random.default_rng(0).permutation(np.append(np.linspace(0, 0.998, 700), np.linspace(1.01, 1.2, 100)))
    p = share / (2 * (r + np.hypot(r, x)))
    result, within = gridloss.solve(net, load_p_mw=p[:, None]), share < 1
    half = 0.5 - p[within] * r
    np.testing.assert_array_equal(result.converged, within)
    expected = np.sqrt(half + np.sqrt(half**2 - p[within] ** 2 * (r**2 + x**2)))
    np.testing.assert_allclose(result.min_voltage_pu[within], expected, atol=1e-7)


@pytest.mark.parametrize("exponent", [0.8, 1.0, 2.0, 3.0, -2.5])
def test_a_load_draws_its_power_of_the_voltage_within_the_polynomials_reach_and_beyond(exponent):
    net = one_line()
    net.load["p_exponent"] = net.load["q_exponent"] = exponent
    circuit, scale = compile_circuit(net), np.linspace(0.01, 8 if exponent > 0 else 1, 64)
    result = gridloss.solve(circuit, scale)
    assert exponent < 0 or result.min_voltage_pu.min() < 0.85
    np.testing.assert_allclose(result.delivered_mw, scale * result.min_voltage_pu**exponent, rtol=1e-10)


def test_a_point_that_is_no_number_spoils_no_band(methods):
    net, scale = pandapower.networks.case33bw(), np.linspace(0.1, 1, 400)
    clean = gridloss.solve(net, scale)
    assert methods == {REFERENCE, CHORD}
    scale[[0, 200, 399]] = np.nan, 1e12, np.inf
    result = gridloss.solve(net, scale)
    assert np.flatnonzero(~result.converged).tolist() == [0, 200, 399]
    np.testing.assert_allclose(result.loss_mw[result.converged], clean.loss_mw[result.converged], rtol=1e-8)


def with_taps(net):
    for trafo in net.trafo.index:
        pp.control.DiscreteTapControl(net, trafo, 1.0, 1.02)
    return net


@pytest.mark.parametrize("script", ["ieee123/IEEE123Master.dss", "ieee34/ieee34Mod2.dss", None])
def test_controls_that_decide_on_a_rough_solution_end_where_newtons_method_puts_them(script, request, monkeypatch):
    if script is None:
        net = with_taps(pandapower.networks.mv_oberrhein())
    else:
        net = gridloss.read_network(request.getfixturevalue("shared_data") / "feeders" / script)
    load = np.random.default_rng(0).uniform(0.6, 1.4, (1000, len(net.load))) * net.load.p_mw.to_numpy()
    scale = np.linspace(0.1, 1, len(load))
    quick = gridloss.solve(net, scale, load_p_mw=load)
    monkeypatch.setattr(engine, "_FEW_POINTS", len(load))
    exact = gridloss.solve(net, scale, load_p_mw=load)
    assert len(exact.taps.drop_duplicates()) > 1
    np.testing.assert_array_equal(quick.taps, exact.taps)
    np.testing.assert_allclose(quick.loss_mw, exact.loss_mw, rtol=1e-7)


def test_single_precision_leaves_no_trace_in_the_result(monkeypatch):
    """Single precision alone would be some 1e-6 off. Newton's method is in double precision throughout."""
    net, rng, asked = pandapower.networks.case33bw(), np.random.default_rng(0), []
    load = rng.uniform(0, 1.5, (500, len(net.load))) * net.load.p_mw.to_numpy()
    rough_at = engine.rough_at
    monkeypatch.setattr(engine, "rough_at", lambda *given: asked.append(1) or rough_at(*given))
    quick = gridloss.solve(net, load_p_mw=load)
    monkeypatch.setattr(engine, "_FEW_POINTS", len(load))
    exact = gridloss.solve(net, load_p_mw=load)
    assert len(asked) == 1
    np.testing.assert_allclose(quick.loss_mw, exact.loss_mw, rtol=1e-8)
    np.testing.assert_allclose(quick.min_voltage_pu, exact.min_voltage_pu, atol=1e-9, rtol=0)


def test_the_highest_loading_is_found_as_it_moves_from_line_to_line():
    net, rng = pandapower.networks.case33bw(), np.random.default_rng(1)
    net.line["max_i_ka"] = runpp(net).res_line.i_ka.clip(lower=0.001)
    load = rng.uniform(0.2, 1.5, (40, len(net.load))) * net.load.p_mw.to_numpy()
    result = gridloss.solve(net, load_p_mw=load)
    for point in range(0, 40, 3):
        net.load["p_mw"] = load[point]
        assert result.max_loading[point] == pytest.approx(runpp(net).res_line.loading_percent.max() / 100, rel=1e-6)


def test_a_task_asks_only_for_the_kernels_that_it_needs(monkeypatch):
    asked = set()
    real = {name: getattr(engine, name) for name in ("controls_at", "rough_at", "sites_at")}
    for name in real:
        monkeypatch.setattr(engine, name, lambda *given, name=name: asked.add(name) or real[name](*given))
    net = pandapower.networks.case33bw()
    gridloss.solve(net)
    assert not asked
    gridloss.solve(net, mlf=True)
    assert asked == {"sites_at"}


def test_each_result_goes_to_its_own_point_in_whatever_order_they_are_solved(monkeypatch):
    net, scale = pandapower.networks.case33bw(), np.linspace(0.1, 1, 24)
    expected, order = gridloss.solve(net, scale).loss_mw, np.arange(24)
    order[[1, 9]] = 9, 1  # the first block still runs from 0 to 7
    monkeypatch.setattr(references, "_split", lambda *_: ([order], order[:1]))
    np.testing.assert_allclose(gridloss.solve(net, scale).loss_mw, expected, rtol=1e-7)
