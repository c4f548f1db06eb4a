"""The peers' way of doing each job, as a careful user of SciPy and Numba would write it."""

import json
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import linalg, sparse, special
from scipy.sparse.linalg import spsolve

ROOT = Path(__file__).resolve().parent.parent


class Crep:
    """Builds one of the project's commands and runs it."""

    def __init__(self, scratch: Path, package: str = "./cmd/crep") -> None:
        self.program = scratch / Path(package).name
        subprocess.run(["go", "build", "-o", self.program, package], cwd=ROOT, check=True)

    def run(self, *arguments: object) -> Any:
        done = subprocess.run([self.program, *map(str, arguments), "--json"], capture_output=True, check=False)
        if done.returncode != 0:
            raise SystemExit(done.stderr.decode())
        return json.loads(done.stdout)

    def edited(self, case: str, path: Path, key: str, change: Callable[[float], float]) -> Path:
        """Save a case with one value of every node changed."""
        self.run("convert", case, path)
        file = json.loads(path.read_text())
        for node in file["nodes"]:
            node[key] = change(node.get(key, 0))
        path.write_text(json.dumps({**file, "version": 3}))
        return path


@dataclass(frozen=True)
class Network:
    power: np.ndarray
    inertia: np.ndarray
    damping: np.ndarray
    noise: np.ndarray
    capacity: np.ndarray
    start: np.ndarray
    end: np.ndarray


def load(path: Path) -> Network:
    """Read a network file without infinite buses or phase shifts."""
    file = json.loads(path.read_text())
    place = {node["id"]: i for i, node in enumerate(file["nodes"])}
    nodes = {key: np.array([float(n[key]) for n in file["nodes"]]) for key in ("power", "inertia", "damping", "noise")}
    return Network(
        **nodes,
        capacity=np.array([float(line["capacity"]) for line in file["lines"]]),
        start=np.array([place[line["from"]] for line in file["lines"]]),
        end=np.array([place[line["to"]] for line in file["lines"]]),
    )


def synchronize(net: Network) -> tuple[np.ndarray, np.ndarray]:
    """Return the synchronous phases and the Laplacian there, by Newton's method."""
    n, lines = len(net.power), np.arange(len(net.capacity))
    incidence: Any = np.zeros((len(lines), n))
    incidence[lines, net.start], incidence[lines, net.end] = 1, -1
    small = n < 150  # where dense algebra is the faster
    if not small:
        incidence = sparse.csr_array(incidence)
    phase = np.zeros(n)
    for _ in range(50):
        angle = incidence @ phase
        mismatch = net.power - incidence.T @ (net.capacity * np.sin(angle))
        laplacian = incidence.T @ (incidence * (net.capacity * np.cos(angle))[:, None])
        if np.abs(mismatch).max() < 1e-11:
            break
        reduced = laplacian[1:, 1:]
        phase[1:] += np.linalg.solve(reduced, mismatch[1:]) if small else spsolve(reduced.tocsc(), mismatch[1:])
    return phase, laplacian if small else laplacian.toarray()


def log_escapes(net: Network) -> np.ndarray:
    """Return the logarithm of each line's escape probability, by SciPy's Lyapunov solver."""
    phase, laplacian = synchronize(net)
    n = len(phase)
    # Phases are measured from node 0, which removes the zero mode without an eigendecomposition.
    a = np.zeros((2 * n - 1, 2 * n - 1))
    a[: n - 1, n - 1], a[: n - 1, n:] = -1, np.eye(n - 1)
    a[n - 1 :, : n - 1] = -laplacian[:, 1:] / net.inertia[:, None]
    a[n - 1 :, n - 1 :] = np.diag(-net.damping / net.inertia)
    drive = np.diag(np.concatenate([np.zeros(n - 1), (net.noise / net.inertia) ** 2]))
    q = np.pad(linalg.solve_continuous_lyapunov(a, -drive)[: n - 1, : n - 1], (1, 0))
    sigma = np.sqrt(q[net.start, net.start] + q[net.end, net.end] - 2 * q[net.start, net.end])
    angle = phase[net.start] - phase[net.end]
    tails = special.log_ndtr((angle - np.pi / 2) / sigma), special.log_ndtr((-angle - np.pi / 2) / sigma)
    return np.asarray(np.logaddexp(*tails))
