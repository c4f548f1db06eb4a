"""A simulator of the detailed model, as a careful user of Numba would write it.

It takes crepkit's scheme, one path at a time in float64: machines by Verlet's method, lags by the
trapezoid rule, exact coloured noise, and a chord iteration for the buses on one dense inverse.
"""

import json
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from peers import load, synchronize

TOLERANCE = 1e-6  # rad, of a bus's phase; crepkit's is tighter on IEEE 39
MOST_ROUNDS = 16


class Lagged(NamedTuple):
    """A network prepared for one step. The ground is a last node, at which a node's lags end."""

    dt: float
    rest: np.ndarray  # by line
    flow: np.ndarray
    capacity: np.ndarray
    limit: np.ndarray
    start: np.ndarray
    end: np.ndarray
    machines: np.ndarray
    kick: np.ndarray  # by machine
    decay: np.ndarray
    buses: np.ndarray
    inverse: np.ndarray  # of the buses' matrix
    noisy: np.ndarray
    memory: np.ndarray  # by noisy node
    innovation: np.ndarray
    lag_start: np.ndarray  # by node or line that has lags
    lag_end: np.ndarray
    stiffness: np.ndarray
    owner: np.ndarray  # by lag
    gain: np.ndarray
    pace: np.ndarray


def prepare(path: Path, dt: float) -> Lagged:
    """Read a network of machines and algebraic buses, with coloured noise and no lag shorter than dt/2."""
    file, net = json.loads(path.read_text()), load(path)
    phase, laplacian = synchronize(net)
    ground = len(phase)
    matrix = np.pad(laplacian, (0, 1))
    carriers = [(i, ground, node) for i, node in enumerate(file["nodes"]) if "lags" in node]
    carriers += [(a, b, line) for a, b, line in zip(net.start, net.end, file["lines"], strict=True) if "lags" in line]
    lags = np.array([(j, lag["gain"], lag["time"]) for j, c in enumerate(carriers) for lag in c[2]["lags"]])
    owner, gain, pace = lags[:, 0].astype(int), lags[:, 1], dt / (lags[:, 2] + dt / 2)
    stiffness = np.bincount(owner, gain * pace / dt)
    for (a, b, _), k in zip(carriers, stiffness, strict=True):
        matrix[[a, b, a, b], [a, b, b, a]] += k, k, -k, -k
    machines, buses, noisy = (np.flatnonzero(x) for x in (net.inertia, net.inertia == 0, net.noise))
    tau = np.array([file["nodes"][i]["noise_time"] for i in noisy])
    half = net.damping[machines] * dt / (2 * net.inertia[machines])
    rest = phase[net.start] - phase[net.end] - np.array([line.get("shift", 0) for line in file["lines"]])
    return Lagged(
        dt=dt,
        rest=rest,
        flow=net.capacity * np.sin(rest),
        capacity=net.capacity,
        limit=np.array([line.get("limit", math.pi / 2) for line in file["lines"]]),
        start=net.start,
        end=net.end,
        machines=machines,
        kick=dt / net.inertia[machines],
        decay=(1 - half) / (1 + half),
        buses=buses,
        inverse=np.linalg.inv(matrix[np.ix_(buses, buses)]),
        noisy=noisy,
        memory=np.exp(-dt / tau),
        innovation=net.noise[noisy] * np.sqrt(-np.expm1(-2 * dt / tau) / (2 * tau)),
        lag_start=np.array([c[0] for c in carriers]),
        lag_end=np.array([c[1] for c in carriers]),
        stiffness=stiffness,
        owner=owner,
        gain=gain,
        pace=pace,
    )


def simulate(n: Lagged, steps: int) -> tuple[int, float]:
    """Follow one path. Return its steps past a limit, and the variance of the first machine's frequency."""
    size = len(n.machines) + len(n.buses) + 1
    phase, force, injection = np.zeros(size), np.zeros(size), np.zeros(size)
    speed, rate, residual = np.zeros(len(n.machines)), np.zeros(len(n.gain)), np.zeros(len(n.buses))
    change, before, history = np.zeros(len(n.buses)), np.zeros(len(n.stiffness)), np.zeros(len(n.stiffness))
    hits, squares = 0, 0.0
    for _ in range(steps):
        for j in range(len(before)):
            before[j] = phase[n.lag_start[j]] - phase[n.lag_end[j]]
            history[j] = -n.stiffness[j] * before[j]
        for j in range(len(rate)):
            history[n.owner[j]] += n.gain[j] * (1 - n.pace[j]) * rate[j]
        for j in range(len(speed)):
            kicked = speed[j] + n.kick[j] * force[n.machines[j]]
            speed[j] = n.decay[j] * kicked
            phase[n.machines[j]] += n.dt / 2 * (kicked + speed[j])
        for j in range(len(n.noisy)):
            i = n.noisy[j]
            injection[i] = n.memory[j] * injection[i] + n.innovation[j] * np.random.standard_normal()
        past = False
        for turn in range(MOST_ROUNDS):
            past = False
            for i in range(size):
                force[i] = injection[i]
            for k in range(len(n.rest)):
                angle = n.rest[k] + phase[n.start[k]] - phase[n.end[k]]
                past |= abs(angle) > n.limit[k]
                flow = n.capacity[k] * math.sin(angle) - n.flow[k]
                force[n.start[k]] -= flow
                force[n.end[k]] += flow
            for j in range(len(history)):
                drawn = history[j] + n.stiffness[j] * (phase[n.lag_start[j]] - phase[n.lag_end[j]])
                force[n.lag_start[j]] -= drawn
                force[n.lag_end[j]] += drawn
            for i in range(len(residual)):
                residual[i] = force[n.buses[i]]
            largest = 0.0
            for i in range(len(residual)):
                total = 0.0
                for j in range(len(residual)):
                    total += n.inverse[i, j] * residual[j]
                change[i] = total
                largest = max(largest, abs(total))
            if turn > 0 and largest < TOLERANCE:
                break
            for i in range(len(change)):
                phase[n.buses[i]] += change[i]
        for j in range(len(before)):
            before[j] = (phase[n.lag_start[j]] - phase[n.lag_end[j]] - before[j]) / n.dt
        for j in range(len(rate)):
            rate[j] += n.pace[j] * (before[n.owner[j]] - rate[j])
        hits += past
        squares += speed[0] ** 2
    return hits, squares / steps
