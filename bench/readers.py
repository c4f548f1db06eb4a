"""Check the readers of pandapower and PyPSA against those tools' own flows and loadings.

Each network is saved twice. Without results, the DC power flow of the converted network
must be the tool's, which checks reactances, taps, shifts and injections. With results,
the flows at rest and the loadings must be the stored ones. Nothing is downloaded.
"""

import copy
import json
import logging
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandapower as pp
import pandas as pd
import pypsa
from pandapower import networks
from scipy import sparse
from scipy.sparse.linalg import spsolve

from peers import Crep

# By branch name: the power that enters at each end in MW, the rating in MVA, and the loading, whole and active.
Branches: TypeAlias = pd.DataFrame
DC_TOLERANCE = 1e-4  # of the largest flow; the T model's magnetising branch is left out
FLOW_TOLERANCE = 0.01  # of a rating
LOADING_TOLERANCE = 1e-4


def convert(crep: Crep, scratch: Path, *arguments: object) -> Any:
    crep.run("convert", *arguments, scratch / "network.json", "--model", "classical")
    return json.loads((scratch / "network.json").read_text())


def dc_flows(network: Any) -> dict[str, float]:
    """Return the flows in MW of the named lines, with sin δ taken as δ."""
    place, lines = {node["id"]: i for i, node in enumerate(network["nodes"])}, network["lines"]
    ends = [place[line[end]] for line in lines for end in ("from", "to")]
    incidence = sparse.csr_array((np.tile([1.0, -1.0], len(lines)), (np.repeat(np.arange(len(lines)), 2), ends)))
    capacity = np.array([line["capacity"] for line in lines])
    shift = np.array([line.get("shift", 0.0) for line in lines])
    power = np.array([node["power"] for node in network["nodes"]]) + incidence.T @ (capacity * shift)
    laplacian = (incidence.T @ sparse.diags_array(capacity) @ incidence).tocsc()
    flows = capacity * (incidence @ np.append(0, spsolve(laplacian[1:, 1:], power[1:])) - shift)
    return {line["id"]: flow * network["base_mva"] for line, flow in zip(lines, flows, strict=True) if "id" in line}


def report(title: str, what: str, errors: pd.Series, expected: int, tolerance: float) -> bool:
    worst = errors.abs().max()
    good = bool(len(errors) >= 0.9 * expected and errors.notna().all() and worst <= tolerance)
    verdict = "" if good else f"  FAILED at {errors.abs().idxmax()}"
    print(f"{title}: {what} of {len(errors)} of {expected} branches within {worst:.1e}{verdict}")
    return good


def check_dc(crep: Crep, scratch: Path, title: str, theirs: Branches, *arguments: object) -> bool:
    ours = pd.Series(dc_flows(convert(crep, scratch, *arguments)))
    errors = (ours - theirs.start).dropna() / theirs.start.abs().max()
    return report(title, "DC flows", errors, len(theirs), DC_TOLERANCE)


def check_stored(crep: Crep, title: str, theirs: Branches, *arguments: object) -> bool:
    """The lossless flow must lie between those of the two ends."""
    result = crep.run("analyze", *arguments, "--model", "classical")
    ours = pd.DataFrame(result["lines"]).set_index("name")
    both = theirs.join(ours, how="inner", rsuffix="_ours")
    flow = both.flow * 100
    low, high = np.minimum(both.start, -both.end), np.maximum(both.start, -both.end)
    good = report(title, "flows", (flow - flow.clip(low, high)) / both.rating, len(theirs), FLOW_TOLERANCE)
    both = both[(both.loading > 0.05) & (both.loading < 0.99)]
    errors = both.loading_ours - both.active
    # A long line may reach π/2 before its rating. It is then loaded more, and never less.
    errors = errors.where(both.limit < np.pi / 2, errors.clip(upper=0))
    return (errors.empty or report(title, "loadings", errors, len(both), LOADING_TOLERANCE)) and good


def active_loading(powers: list[pd.Series], loadings: list[pd.Series]) -> pd.Series:
    """Turn each end's complex power and loading into crepkit's loading.

    That is the mean active flow, over the one at which an end reaches its rating with its reactive flow unchanged.
    """
    flow = np.abs(np.real(powers[0] - powers[1])) / 2
    rooms = [
        np.sqrt((power.abs() / loading) ** 2 - np.imag(power) ** 2) - np.abs(np.real(power))
        for power, loading in zip(powers, loadings, strict=True)
    ]
    return flow / (flow + np.minimum(*rooms))


def every_element() -> Any:
    """Return a meshed network with each kind of element and of tap changer."""
    net = pp.create_empty_network(f_hz=60, sn_mva=10)
    a, b, c, d = (pp.create_bus(net, 220, index=i, geodata=(i, i * i)) for i in (7, 3, 12, 5))
    e, f, g, h = (pp.create_bus(net, 110) for _ in range(4))
    k, m = pp.create_bus(net, 20), pp.create_bus(net, 20)
    pp.create_ext_grid(net, a)
    for start, end, parallel in ((a, b, 2), (b, c, 1), (a, d, 1), (e, f, 1), (f, g, 1), (g, e, 1), (a, c, 1)):
        pp.create_line_from_parameters(net, start, end, 30, 0.05, 0.3, 10, 0.9, parallel=parallel, df=0.9)
    pp.create_line_from_parameters(net, k, m, 3, 0.1, 0.3, 10, 0.6)
    pp.create_switch(net, c, 6, "l", closed=False)
    pp.create_switch(net, g, h, "b", z_ohm=0.5)
    pp.create_impedance(net, d, c, 0.01, 0.08, 200)
    common = {"vn_hv_kv": 225, "vn_lv_kv": 112, "vkr_percent": 0.3, "vk_percent": 12, "pfe_kw": 40, "i0_percent": 0.05}
    for start, end, side, kind, percent, degree in (
        (b, e, "hv", "Ratio", 1.5, 0),
        (c, f, "lv", "Ratio", 1, 60),
        (d, g, "hv", "Ideal", 0, 1),
        (d, e, "lv", "Ideal", 1, 0),
    ):
        tap = {"tap_side": side, "tap_changer_type": kind, "tap_step_percent": percent, "tap_step_degree": degree}
        pp.create_transformer_from_parameters(net, start, end, 150, tap_neutral=1, tap_pos=3, **common, **tap)
    for low, side, at_star in ((k, "mv", False), (m, "hv", True)):
        tap = {"tap_side": side, "tap_at_star_point": at_star, "tap_step_percent": 1.2, "tap_step_degree": 0}
        figures = (220, 110, 21, 120, 100, 40, 11, 9, 14, 0.3, 0.2, 0.25, 30, 0.05)
        pp.create_transformer3w_from_parameters(
            net, b, f, low, *figures, shift_lv_degree=150, tap_changer_type="Ratio", tap_neutral=0, tap_pos=-2, **tap
        )
    pp.create_load(net, e, 120, 20, scaling=0.9)
    pp.create_load(net, h, 60, 10, const_z_p_percent=30, const_i_p_percent=20)
    pp.create_load(net, m, 25, 5)
    pp.create_load(net, f, 500, in_service=False)
    pp.create_gen(net, c, 70, sn_mva=100, type="sync")
    pp.create_sgen(net, f, 40, type="WP", scaling=0.5)
    pp.create_sgen(net, k, 5, type="PV")
    pp.create_storage(net, g, 8, 20)
    pp.create_motor(net, k, 3, 0.9, efficiency_percent=90, loading_percent=80)
    pp.create_shunt(net, e, -5, 0.5, vn_kv=100, step=2, max_step=2)
    pp.create_ward(net, d, 10, 2, 3, 1)
    pp.create_dcline(net, a, d, 30, 2, 0.5, 1, 1)
    return net


def pandapower_branches(net: Any) -> Branches:
    parts = []
    for table, start, end in (("line", "from", "to"), ("trafo", "hv", "lv")):
        own, result = net[table], net["res_" + table]
        kv = net.bus.vn_kv[own[start + "_bus"]].to_numpy()
        rating = np.sqrt(3) * kv * own.max_i_ka if table == "line" else own.sn_mva
        powers = [result[f"p_{side}_mw"] + 1j * result[f"q_{side}_mvar"] for side in (start, end)]
        currents = [result[f"i_{side}_ka"] * own.get(f"vn_{side}_kv", 1) for side in (start, end)]
        loadings = [result.loading_percent / 100 * current / np.maximum(*currents) for current in currents]
        columns = {
            "start": result[f"p_{start}_mw"],
            "end": result[f"p_{end}_mw"],
            "active": active_loading(powers, loadings),
            "rating": rating * own.parallel * own.df,
            "loading": result.loading_percent / 100,
        }
        closed = ~own.index.isin(net.switch.element[(net.switch.et == table[0]) & ~net.switch.closed])
        parts.append(pd.DataFrame(columns).set_index(own.name)[own.in_service.to_numpy() & closed])
    return pd.concat([part for part in parts if len(part)])


def check_pandapower(crep: Crep, scratch: Path, title: str, net: Any) -> Iterator[bool]:
    path = scratch / "net.json"
    for table in ("line", "trafo"):
        net[table]["name"] = [f"{table} {i}" for i in net[table].index]
    flat = copy.deepcopy(net)
    flat.gen["vm_pu"] = flat.ext_grid["vm_pu"] = 1.0
    flat.ext_grid = flat.ext_grid.drop(columns=["min_p_mw", "max_p_mw"], errors="ignore")
    flat.trafo["pfe_kw"] = flat.trafo["i0_percent"] = flat.line["g_us_per_km"] = 0.0
    pp.reset_results(flat)
    pp.to_json(flat, str(path))
    pp.rundcpp(flat)
    yield check_dc(crep, scratch, title, pandapower_branches(flat), path)
    pp.runpp(net, numba=False, init="dc")
    if title == "case9":  # the way in for a workbook
        pp.to_excel(net, str(scratch / "net.xlsx"))
        net = pp.from_excel(str(scratch / "net.xlsx"))
    pp.to_json(net, str(path))
    yield check_stored(crep, title, pandapower_branches(net), path)


def every_component() -> Any:
    """Return a meshed network with types, storage, links, other carriers and three snapshots."""
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2030-01-01", periods=3, freq="h"))
    n.add("Bus", list("abcd"), v_nom=380, x=[0, 1, 1, 0], y=[50, 50, 51, 51])
    n.add("Bus", ["e", "f"], v_nom=110)
    n.add("Bus", ["fuel", "heat"], carrier=["gas", "heat"])
    n.add("Line", "ab", bus0="a", bus1="b", type="Al/St 240/40 4-bundle 380.0", length=90, num_parallel=2, s_nom=1400)
    n.add("Line", "bc", bus0="b", bus1="c", x=25, r=2, s_nom=100, s_nom_min=600, s_nom_extendable=True, capital_cost=1)
    n.add("Line", ["cd", "da"], bus0=["c", "d"], bus1=["d", "a"], x=[30, 20], r=2, s_nom=1000, s_max_pu=0.7)
    n.add("Line", "ef", bus0="e", bus1="f", x=8, r=1, s_nom=150)
    n.add("Transformer", "be", bus0="b", bus1="e", type="160 MVA 380/110 kV", tap_position=2, s_nom=160)
    n.add("Transformer", "cf", bus0="c", bus1="f", x=0.12, r=0.003, s_nom=200, tap_ratio=1.02, phase_shift=2)
    n.add("Generator", "coal", bus="a", carrier="coal", p_nom=1100, marginal_cost=30, control="Slack")
    n.add("Generator", "farm", bus="d", carrier="offwind-ac", p_nom=500, p_max_pu=[0.9, 0.5, 0.1])
    n.add("Generator", "well", bus="fuel", carrier="gas", p_nom=2000, marginal_cost=25)
    n.add(
        "Link", "plant", bus0="fuel", bus1="c", bus2="heat", carrier="CCGT", efficiency=0.5, efficiency2=0.1, p_nom=900
    )
    n.add("Link", "pump", bus0="e", bus1="heat", efficiency=3, p_nom=60)
    n.add("Link", "cable", bus0="d", bus1="b", efficiency=0.97, p_nom=80, p_min_pu=0.5)
    n.add("StorageUnit", "store", bus="f", carrier="battery", p_nom=30, max_hours=2, cyclic_state_of_charge=True)
    n.add("Load", "city", bus="b", p_set=[500, 600, 700])
    n.add("Load", ["town", "works", "homes"], bus=["c", "f", "heat"], p_set=[300, 110, 120])
    return n


def from_ppc(net: Any) -> Any:
    n = pypsa.Network()
    pp.runpp(net, numba=False)
    ppc = {name: net._ppc["internal"][name].real.copy() for name in ("bus", "gen", "branch")}
    columns = {"bus": 13, "gen": 21, "branch": 13}
    n.import_from_pypower_ppc(
        {name: ppc[name][:, :k] for name, k in columns.items()} | {"baseMVA": net.sn_mva, "version": "2"}
    )
    return n


def pypsa_branches(n: Any, snapshot: int) -> Branches:
    parts = []
    for own, series in ((n.lines, n.lines_t), (n.transformers, n.transformers_t)):
        stored = {
            name: series[name].iloc[snapshot].reindex(own.index, fill_value=0.0) for name in ("p0", "p1", "q0", "q1")
        }
        start, end = stored["p0"] + 1j * stored["q0"], stored["p1"] + 1j * stored["q1"]
        rating = own.s_nom_opt.where(own.s_nom_extendable, own.s_nom) * own.s_max_pu
        columns = {
            "start": stored["p0"],
            "end": stored["p1"],
            "active": active_loading([start, end], [start.abs() / rating, end.abs() / rating]),
            "rating": rating,
            "loading": np.maximum(start.abs(), end.abs()) / rating,
        }
        parts.append(pd.DataFrame(columns)[own.active])
    return pd.concat([part for part in parts if len(part)])


def check_pypsa(crep: Crep, scratch: Path) -> Iterator[bool]:
    def exported(n: Any) -> Path:
        folder = Path(tempfile.mkdtemp(dir=scratch))
        n.export_to_csv_folder(folder)
        return folder

    n = every_component()
    n.optimize(log_to_console=False)
    n.export_to_netcdf(scratch / "network.nc")
    folder = exported(pypsa.Network(scratch / "network.nc"))  # the way in for netCDF
    for position, label in enumerate(("0", "2030-01-01 01:00", "2")):
        yield check_stored(crep, f"PyPSA optimised, {label}", pypsa_branches(n, position), folder, "--snapshot", label)
    fresh = every_component()
    fresh.add("Line", "off", bus0="a", bus1="c", x=8, r=1, s_nom=150, active=False)
    fresh.generators_t.p_set, fresh.links_t.p_set = n.generators_t.p, n.links_t.p0
    fresh.storage_units_t.p_set = n.storage_units_t.p
    case = from_ppc(networks.case39())
    case.buses["v_mag_pu_set"] = 1.0
    case.generators["p_nom"] = 5000.0
    for title, network, snapshot in (("PyPSA set points", fresh, 1), ("PyPSA case39", case, 0)):
        folder = exported(network)
        network.lpf()
        yield check_dc(crep, scratch, title, pypsa_branches(network, snapshot), folder, "--snapshot", snapshot)
    case = from_ppc(networks.case39())
    case.pf()
    yield check_stored(crep, "PyPSA case39", pypsa_branches(case, 0), exported(case))


def main() -> None:
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    examples = {
        "every element": every_element,
        "multivoltage": networks.example_multivoltage,
        "CIGRE HV": networks.create_cigre_network_hv,
        "CIGRE MV": lambda: networks.create_cigre_network_mv(with_der="all"),
        "case9": networks.case9,
        "case39": networks.case39,
        "case118": networks.case118,
        "Iceland": networks.iceland,
        "PEGASE 1354": networks.case1354pegase,
    }
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        crep = Crep(scratch)
        passed = [good for title, make in examples.items() for good in check_pandapower(crep, scratch, title, make())]
        passed += check_pypsa(crep, scratch)
    if not all(passed):
        raise SystemExit("the flows differ")


if __name__ == "__main__":
    main()
