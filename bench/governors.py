"""Compare the detailed model with ANDES's full one, on cases that ANDES ships.

ANDES has the machines, exciters, stabilisers and governors of the DYR file, the AC network,
and loads of constant power. Both programs get the conversion's load noise, and give the
deviations of the machines' frequencies, of their RoCoF and of the flows. Then both simulate
the loss of a unit, and give the nadir of the centre of inertia. Each figure is crepkit's over ANDES's.
"""

import argparse
import json
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import andes
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from peers import Crep

WINDOW = 0.5  # s, of the RoCoF
DURATION = 15.0  # s, simulated after the loss
OMEGA = np.concatenate([np.geomspace(1e-4, 1, 120, endpoint=False), np.arange(1, 16, 0.02), np.geomspace(16, 300, 40)])
BOUNDS = {"frequency": 0.10, "RoCoF": 0.10, "flows": 0.05, "nadir": 0.15}


@dataclass(frozen=True)
class Case:
    raw: str
    dyr: str
    lost: int | None  # the bus of the unit that is lost


CASES = {
    "ieee14": Case("ieee14/ieee14.raw", "ieee14/ieee14.dyr", 6),
    "kundur": Case("kundur/kundur.raw", "kundur/kundur_full.dyr", None),  # ANDES finds no voltages without unit 2
    "npcc": Case("npcc/npcc.raw", "npcc/npcc_full.dyr", 26),
    "wecc": Case("wecc/wecc.raw", "wecc/wecc_full.dyr", None),  # nor does it converge without unit 3 or 10
}


def machines(system: Any) -> list[tuple[Any, int]]:
    """Return each machine's model, and its position there."""
    return [(model, i) for model in (system.GENROU, system.GENCLS) for i in range(model.n)]


def node_of(system: Any, model: Any, i: int, nodes: dict[str, Any]) -> str:
    name = f"G{model.bus.v[i]}"
    unit = str(system.StaticGen.get("subidx", model.gen.v[i], "v")).removesuffix(".0")
    return name if name in nodes else f"{name}:{unit}"


def full_model(case: Case, lose_unit: bool) -> Any:
    raw, dyr = andes.get_case(case.raw), andes.get_case(case.dyr)
    system = andes.load(raw, addfile=dyr, setup=False, no_output=True, default_config=True)
    system.Toggle.u.v = [0] * system.Toggle.n  # the file's own events
    if lose_unit:
        model, i = next((model, i) for model, i in machines(system) if model.bus.v[i] == case.lost)
        system.add("Toggle", {"model": "SynGen", "dev": model.idx.v[i], "t": 0.1})
    loads = system.PQ.config
    loads.p2p, loads.p2z, loads.q2q, loads.q2z = 1, 0, 1, 0
    system.setup()
    system.PFlow.run()
    system.TDS.config.tf, system.TDS.config.no_tqdm, system.TDS.config.criteria = DURATION, 1, 0
    system.TDS.init()
    return system


def flow_gradients(system: Any) -> Any:
    """Return the derivatives of each branch's active power, at its from end, by the variables."""
    line, offset = system.Line, system.dae.n
    conductance, susceptance = line.ghk.v, line.bhk.v
    angle, v1, v2, tap = line.a1.v - line.a2.v - line.phi.v, line.v1.v, line.v2.v, line.tap.v
    coupling = (conductance * np.cos(angle) + susceptance * np.sin(angle)) / tap
    by_angle = v1 * v2 * (conductance * np.sin(angle) - susceptance * np.cos(angle)) / tap
    values = [by_angle, -by_angle, 2 * v1 * (line.gh.v + conductance) / tap**2 - v2 * coupling, -v1 * coupling]
    columns = offset + np.concatenate([line.a1.a, line.a2.a, line.v1.a, line.v2.a])
    shape = (line.n, offset + system.dae.m)
    return sparse.csr_array((np.concatenate(values), (np.tile(np.arange(line.n), 4), columns)), shape)


def spectra(system: Any, nodes: dict[str, Any]) -> tuple[np.ndarray, np.ndarray]:
    """Return the densities over OMEGA of the machines' frequencies, in rad/s, and of the flows."""
    dae = system.dae
    system.j_update(system.exist.pflow_tds)

    def block(matrix: Any) -> Any:
        return sparse.coo_array((np.ravel(matrix.V), (np.ravel(matrix.I), np.ravel(matrix.J))), matrix.size)

    jacobian = sparse.block_array([[block(dae.fx), block(dae.fy)], [block(dae.gx), block(dae.gy)]])
    mass = sparse.diags_array(np.concatenate([dae.Tf, np.zeros(dae.m)]))
    noisy = [(i, nodes[str(bus)]) for i, bus in enumerate(system.Bus.idx.v) if nodes.get(str(bus), {}).get("noise")]
    inputs = np.zeros((dae.n + dae.m, len(noisy)), complex)
    for column, (i, node) in enumerate(noisy):
        inputs[dae.n + system.Bus.a.a[i], column] = node["noise"]
    times = np.array([node["noise_time"] for _, node in noisy])
    speeds, flows = [model.omega.a[i] for model, i in machines(system)], flow_gradients(system)
    rated = 2 * np.pi * system.config.freq
    of_speeds, of_flows = [], []
    for omega in OMEGA:
        response = splu((1j * omega * mass - jacobian).tocsc()).solve(inputs / (1 + 1j * omega * times))
        of_speeds.append((np.abs(rated * response[speeds]) ** 2).sum(1) / np.pi)
        of_flows.append((np.abs(flows @ response) ** 2).sum(1) / np.pi)
    return np.array(of_speeds), np.array(of_flows)


def deviations(crep: Crep, case: Case, path: Path) -> dict[str, float]:
    network, report = json.loads(path.read_text()), crep.run("analyze", path, "--rocof-window", WINDOW)
    system = full_model(case, lose_unit=False)
    of_speeds, of_flows = spectra(system, {node["id"]: node for node in network["nodes"]})
    risks = {node["id"]: node for node in report["nodes"]}
    ours = [risks[node_of(system, model, i, risks)] for model, i in machines(system)]
    window = (2 * np.sin(OMEGA * WINDOW / 2) / WINDOW) ** 2
    lines: dict[tuple[str, str], list[float]] = {}
    for line, risk in zip(network["lines"], report["lines"], strict=True):
        weight = line["capacity"] * np.cos(risk["angle"])
        lines.setdefault((line["from"], line["to"]), []).append(weight**2 * risk["variance"])
    flows = []
    for start, end, variance in zip(
        system.Line.bus1.v, system.Line.bus2.v, np.trapezoid(of_flows, OMEGA, axis=0), strict=True
    ):
        if lines.get((str(start), str(end))) and variance > 1e-16:  # a repair removes some branches
            flows.append(lines[str(start), str(end)].pop(0) / variance)
    ratios = {
        "frequency": [node["variance"] for node in ours] / np.trapezoid(of_speeds, OMEGA, axis=0),
        "RoCoF": [node["rocof_variance"] for node in ours] / np.trapezoid(of_speeds.T * window, OMEGA),
        "flows": flows,
    }
    return {name: float(np.median(np.sqrt(ratio))) for name, ratio in ratios.items()}


def andes_nadir(case: Case) -> float:
    """Return the least frequency of the centre of inertia after the loss, in Hz from the nominal one."""
    system = full_model(case, lose_unit=True)
    if not system.TDS.run():
        return np.nan
    left = [(model, i) for model, i in machines(system) if model.bus.v[i] != case.lost]
    speeds = system.dae.ts.x[:, [model.omega.a[i] for model, i in left]]
    centre = np.average(speeds, axis=1, weights=[model.M.v[i] for model, i in left])
    return float(system.config.freq * (centre.min() - 1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(CASES)}; by default all")
    names = parser.parse_args().cases or CASES
    andes.config_logger(40)
    missed = []
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        crep, unitloss, path = Crep(scratch), Crep(scratch, "./bench/unitloss"), scratch / "network.json"
        for name in names:
            case = CASES[name]
            raw, dyr = andes.get_case(case.raw), andes.get_case(case.dyr)
            crep.run("convert", raw, path, "--dyr", dyr, "--model", "detailed")
            ratios, loss = deviations(crep, case, path), ""
            if case.lost:
                nadir = andes_nadir(case)
                ratios["nadir"] = unitloss.run(path, f"G{case.lost}", DURATION)["nadir"] / nadir
                loss = f" of {1000 * nadir:.0f} mHz without unit {case.lost}"
            print(f"{name}:", ", ".join(f"{what} {ratio:.2f}" for what, ratio in ratios.items()) + loss, flush=True)
            missed += [f"{what} of {name}" for what, ratio in ratios.items() if not abs(ratio - 1) <= BOUNDS[what]]
    if missed:
        raise SystemExit(f"out of bounds: {', '.join(missed)}")


if __name__ == "__main__":
    main()
