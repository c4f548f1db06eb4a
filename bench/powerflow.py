"""Check crepkit's synchronous state against PYPOWER's AC power flow.

The case is made lossless and every bus holds its voltage, which leaves the swing
model's equations. Without arguments it checks PYPOWER's own cases; arguments
name MATPOWER files of plain matrices, with one island and positive reactances.
With --repairs the files may have any reactances, and it checks the repairs instead.
With --stored it checks the classical model's flows against those of a solved case.
"""

import argparse
import json
import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from pypower import api
from scipy import sparse
from scipy.sparse.linalg import spsolve

from peers import Crep

Case = dict[str, Any]
TABLES = ("bus", "gen", "branch")


def read_case(path: Path) -> Case:
    text = re.sub(r"%.*", "", path.read_text(encoding="latin-1"))
    case: Case = {"version": "2", "baseMVA": float(re.findall(r"baseMVA\s*=\s*([\d.]+)", text)[0])}
    for table in TABLES:
        body = re.findall(rf"mpc\.{table}\s*=\s*\[(.*?)\]", text, re.DOTALL)[0]
        case[table] = np.array([row.split() for row in re.split(r"[;\n]", body) if row.strip()], dtype=float)
    return case


def write_case(case: Case, path: Path) -> Path:
    lines = [f"function mpc = {path.stem}", f"mpc.baseMVA = {case['baseMVA']};"]
    for table in TABLES:
        lines += [f"mpc.{table} = [", *(" ".join(map(repr, row)) for row in case[table].tolist()), "];"]
    path.write_text("\n".join(lines))
    return path


def dispatch(bus: np.ndarray, gen: np.ndarray, unsolved: bool) -> np.ndarray:
    """Return the outputs by the rules of docs/conversion.md, but for the part that PYPOWER's slack takes up."""
    surplus, share = gen[:, 1].sum() - bus[:, 2].sum(), np.maximum(gen[:, 1], 0)
    if unsolved or not 0 < surplus <= 0.1 * bus[:, 2].sum():
        share = np.maximum(gen[:, 1] - gen[:, 9] if surplus > 0 else gen[:, 8] - gen[:, 1], 0)
        reference = np.isin(gen[:, 0], bus[bus[:, 1] == 3, 0])
        surplus = np.sign(surplus) * max(0, abs(surplus) - share[reference].sum())
        share[reference] = 0
    return np.asarray(gen[:, 1] - surplus * share / share.sum())


def lossless_angles(case: Case) -> np.ndarray:
    """Return the angle across each branch in service, less its shift, in radians."""
    bus, gen, branch = (case[table].astype(float) for table in TABLES)
    branch, gen = branch[branch[:, 10] > 0, :13], gen[gen[:, 7] > 0]
    flat = bool(np.ptp(bus[:, 7]) == 0)
    unsolved = flat or np.ptp(bus[:, 8]) == 0 or not branch[:, 2].any()
    branch[:, [2, 4]] = 0
    for number, set_point in gen[:, [0, 5]]:  # these replace the voltages that are only a start
        bus[(bus[:, 0] == number) & (flat | (bus[:, 7] == 1)), 7] = set_point
    bus[:, 2] += bus[:, 4] * bus[:, 7] ** 2
    bus[:, 4] = bus[:, 8] = 0
    output = dispatch(bus, gen, unsolved)
    place = {number: i for i, number in enumerate(bus[:, 0])}
    holders = np.zeros((len(bus), 21))  # a generator at every bus, to hold its voltage
    holders[:, 0], holders[:, 3], holders[:, 4], holders[:, 5], holders[:, 7] = bus[:, 0], 1e9, -1e9, bus[:, 7], 1
    np.add.at(holders[:, 1], [place[number] for number in gen[:, 0]], output)
    bus[bus[:, 1] != 3, 1] = 2
    lossless = {"version": "2", "baseMVA": case["baseMVA"], "bus": bus[:, :13], "gen": holders, "branch": branch}
    solved, converged = api.runpf(lossless, api.ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-10))
    if not converged:
        raise SystemExit("PYPOWER did not converge")
    phase = solved["bus"][:, 8]
    degrees = [phase[place[row[0]]] - phase[place[row[1]]] - row[9] for row in branch]
    return np.asarray(np.angle(np.exp(1j * np.radians(degrees))))


def check(crep: Crep, case: Case, path: Path, scratch: Path) -> bool:
    # The angles do not depend on the noise, and without it no Lyapunov solve is needed.
    converted = scratch / "network.json"
    crep.run("convert", path, converted)
    network = json.loads(converted.read_text())
    for node in network["nodes"]:
        node["noise"] = 0
    converted.write_text(json.dumps(network))
    ours = np.array([line["angle"] for line in crep.run("analyze", converted)["lines"]])
    difference = float(np.abs(ours - lossless_angles(case)).max())
    print(f"{path.name}: {len(ours)} line angles differ by at most {difference:.1e} rad")
    return difference < 1e-8


def dc_phases(power: np.ndarray, ends: np.ndarray, capacity: np.ndarray, shift: np.ndarray) -> np.ndarray:
    rows = np.repeat(np.arange(len(ends)), 2)
    incidence = sparse.csr_array((np.tile([1.0, -1.0], len(ends)), (rows, ends.ravel())), (len(ends), len(power)))
    laplacian = (incidence.T @ sparse.diags_array(capacity) @ incidence).tocsc()
    return np.append(0, spsolve(laplacian[1:, 1:], (power + incidence.T @ (capacity * shift))[1:]))


def check_repairs(crep: Crep, case: Case, path: Path, scratch: Path) -> bool:
    """Compare the DC power flows of the case and of its repaired network, across the branches whose buses both remain."""

    def convert(source: Path) -> tuple[dict[str, int], list[np.ndarray]]:
        crep.run("convert", source, scratch / "network.json")
        network = json.loads((scratch / "network.json").read_text())
        place, lines = {node["id"]: i for i, node in enumerate(network["nodes"])}, network["lines"]
        return place, [
            np.array([float(node["power"]) for node in network["nodes"]]),
            np.array([(place[line["from"]], place[line["to"]]) for line in lines]),
            np.array([float(line["capacity"]) for line in lines]),
            np.array([line.get("shift", 0.0) for line in lines]),
        ]

    # With its signs taken off, the case needs no repair. They are then put back on the capacities.
    branch = case["branch"][case["branch"][:, 10] > 0]
    signs, branch[:, 3] = np.where(branch[:, 3] < 0, -1, 1), np.maximum(np.abs(branch[:, 3]), 1e-7)
    (whole, original), (kept, repaired) = (
        convert(write_case(case | {"branch": branch}, scratch / "plain.m")),
        convert(path),
    )
    original[2] *= signs
    before, after, names = dc_phases(*original), dc_phases(*repaired), list(whole)
    moves = [
        before[a] - before[b] - after[kept[names[a]]] + after[kept[names[b]]]
        for a, b in original[1]
        if names[a] in kept and names[b] in kept
    ]
    worst = float(np.degrees(np.abs(moves).max()))
    print(f"{path.name}: {(signs < 0).sum()} negative reactances; no angle moves by more than {worst:.2f}°")
    return worst < 1


def solution(case: Case) -> Case:
    solved, converged = api.runpf(case, api.ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-10))
    if not converged:
        raise SystemExit("PYPOWER did not converge")
    return {"baseMVA": case["baseMVA"]} | {table: solved[table] for table in TABLES}


def end_flows(case: Case) -> tuple[np.ndarray, np.ndarray]:
    """Return the MW that the stored voltages drive through each branch, at its two ends, by PYPOWER's admittances."""
    bus, branch = case["bus"].copy(), case["branch"].copy()
    place = {number: i for i, number in enumerate(bus[:, 0])}
    bus[:, 0] = np.arange(len(bus))
    branch[:, :2] = [[place[number] for number in row] for row in branch[:, :2]]
    _, at_from, at_to = api.makeYbus(case["baseMVA"], bus, branch)
    voltage = bus[:, 7] * np.exp(1j * np.radians(bus[:, 8]))
    ends = voltage[branch[:, :2].astype(int)] * case["baseMVA"]
    return (ends[:, 0] * np.conj(at_from @ voltage)).real, -(ends[:, 1] * np.conj(at_to @ voltage)).real


def check_stored(crep: Crep, case: Case, path: Path, scratch: Path) -> bool:
    """Compare the flows at rest with the stored ones, on the branches that no repair has touched."""
    crep.run("convert", path, scratch / "network.json", "--model", "classical")
    network = json.loads((scratch / "network.json").read_text())
    if not any("stores a solution" in note for note in network["assumptions"]):
        print(f"{path.name}: the stored voltages are no solution")
        return True
    ours: dict[tuple[str, str], list[float]] = {}
    for line, risk in zip(network["lines"], crep.run("analyze", scratch / "network.json")["lines"], strict=True):
        flow = case["baseMVA"] * line["capacity"] * np.sin(risk["angle"])
        ours.setdefault((line["from"], line["to"]), []).append(flow)
    theirs: dict[tuple[str, str], list[tuple[float, float, float]]] = {}
    for row, sent, received in zip(case["branch"], *end_flows(case), strict=True):
        if row[10] > 0:
            rating = row[5] if 0 < row[5] < 9900 else np.inf
            theirs.setdefault((f"{row[0]:.0f}", f"{row[1]:.0f}"), []).append((sent, received, rating))
    kept = [ends for ends in theirs if len(ours.get(ends, [])) == len(theirs[ends])]
    sent, received, rating = np.array([branch for ends in kept for branch in theirs[ends]]).T
    flows = np.array([flow for ends in kept for flow in ours[ends]])
    error, at_ends = np.abs(flows - (sent + received) / 2), np.maximum(np.abs(flows - sent), np.abs(flows - received))
    print(
        f"{path.name}: {len(flows)} flows differ from the mean of the two ends by at most {error.max():.2g} MW"
        f" and {100 * (error / rating).max():.2g}% of a rating, and from an end by {100 * (at_ends / rating).max():.2g}%"
    )
    return bool((error / rating).max() < 0.01)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--repairs", action="store_true")
    parser.add_argument("--stored", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        crep = Crep(scratch)
        cases = [(read_case(path), path) for path in arguments.files]
        for name in () if cases else ("case9", "case14", "case24_ieee_rts", "case39", "case57", "case118"):
            case = getattr(api, name)()
            case = solution(case) if arguments.stored else case
            cases.append((case, write_case(case, scratch / f"{name}.m")))
        chosen = check_repairs if arguments.repairs else check_stored if arguments.stored else check
        if sum(not chosen(crep, case, path, scratch) for case, path in cases):
            raise SystemExit("the synchronous states differ")


if __name__ == "__main__":
    main()
