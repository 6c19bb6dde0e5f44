"""The order of elimination: what it saves, and that the losses stay pandapower's whatever the network's shape."""

import numpy as np
import pandapower as pp
import pytest

import gridloss
from gridloss.circuit import compile_circuit
from tests.support.balanced import element_losses, runpp


def network(starts, ends, loaded):
    net = pp.create_empty_network()
    pp.create_buses(net, max(*starts, *ends) + 1, 20.0)
    pp.create_ext_grid(net, 0)
    pp.create_lines_from_parameters(net, starts, ends, 2.0, 0.3, 0.35, 10.0, 0.3)
    pp.create_loads(net, loaded, 0.1, 0.03)
    return net


def test_a_tree_makes_no_fill_and_keeps_only_its_loads_and_forks():
    # A trunk from 0 to 9 that forks at 5, into loads at 9 and 12, and an unloaded spur from 2.
    net = network([*range(9), 5, 10, 11, 2], [*range(1, 10), 10, 11, 12, 13], [9, 12])
    circuit = compile_circuit(net)
    pattern = circuit.pattern
    assert sorted(circuit.topology.bus[pattern.first : pattern.size]) == [0, 5, 9, 12]
    assert np.diff(pattern.start[pattern.first :]).tolist() == [1, 1, 1, 0]


@pytest.mark.parametrize("ties", [0, 40, 600])
@pytest.mark.parametrize("hubs", [3, 300])
def test_hubs_and_meshes_of_any_density(hubs, ties):
    """Three hubs have far more neighbours than the quick ordering keeps track of."""
    rng, bus = np.random.default_rng(ties), np.arange(1, 300)
    extra = np.array([rng.choice(300, 2, replace=False) for _ in range(ties)], dtype=int).reshape(-1, 2)
    starts, ends = [*rng.integers(0, np.minimum(bus, hubs)), *extra[:, 0]], [*bus, *extra[:, 1]]
    net = network(starts, ends, bus[rng.random(len(bus)) < 0.5])
    result = gridloss.solve(net, np.linspace(0.2, 1, 40))
    assert result.loss_mw[-1] == pytest.approx(element_losses(runpp(net, tolerance_mva=1e-10)).sum(), rel=1e-7)
