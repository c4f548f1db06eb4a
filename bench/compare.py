"""Time crepkit beside SciPy, OpenBLAS and Numba, in one run on one machine.

Run it with nothing else running. The sections take about five minutes together.
"""

import argparse
import dataclasses
import json
import math
import os
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numba
import numpy as np
from scipy import optimize
from threadpoolctl import threadpool_info, threadpool_limits

import lagged
from peers import Crep, Network, load, log_escapes, synchronize

CORES = os.cpu_count() or 1


def fastest(work: Callable[[], object]) -> float:
    """Return the least time of repeated runs over about two seconds, as bench/timing does."""
    times: list[float] = []
    while sum(times) < 2:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


class Bench:
    def __init__(self, scratch: Path) -> None:
        self.scratch, self.crep, self.timing = scratch, Crep(scratch), Crep(scratch, "./bench/timing")

    def file(self, case: str | Path, *flags: str) -> Path:
        path = self.scratch / "network.json"
        self.crep.run("convert", case, path, *flags)
        return path

    def product(self) -> None:
        for n in (78, 600, 2708):
            a, out = np.random.default_rng(1).normal(size=(n, n)), np.empty((n, n))
            for cores in sorted({1, CORES}):
                with threadpool_limits(cores):
                    peer = 2e-9 * n**3 / fastest(partial(np.matmul, a.T, a.copy(), out))
                ours, gonum = (2e-9 * n**3 / self.timing.run(job, n, cores) for job in ("product", "gonum"))
                print(f"n={n}, {cores} cores, GFLOP/s: crepkit {ours:.0f}, OpenBLAS {peer:.0f}, gonum {gonum:.1f}")

    def analysis(self) -> None:
        light = self.crep.edited("random:300", self.scratch / "light.json", "damping", lambda damping: damping / 100)
        for case in ("paper39", "random:300", light):
            net, times = load(self.file(case)), []
            for cores in sorted({1, CORES}):  # SciPy gets the better of the two
                with threadpool_limits(cores):
                    times.append(fastest(partial(log_escapes, net)))
            peer, ours = min(times), self.timing.run("analyze", case, 1)
            os.environ["GOMAXPROCS"] = "1"
            cold = min(self.crep.run("analyze", case)["seconds"] for _ in range(10))
            del os.environ["GOMAXPROCS"]
            print(
                f"{case}: SciPy {peer:.3g} s; crepkit on one core {ours:.3g} s, {peer / ours:.1f} times; "
                f"as a new process's first call {cold:.3g} s, {peer / cold:.1f} times"
            )

    def optimization(self) -> None:
        for vary in ("power", "inertia", "damping", "capacity"):
            path = self.file("paper39")
            file = json.loads(path.read_text())
            items = file["lines"] if vary == "capacity" else [n for n in file["nodes"] if n[vary] > 0]
            mean = sum(item[vary] for item in items) / len(items)
            for item in items:
                item[vary] = mean
            path.write_text(json.dumps(file))
            command = ("optimize", path, "--vary", vary, "--objective", "phi-delta")
            ours, single = (
                min((self.crep.run(*command, *more) for _ in range(3)), key=lambda run: run["seconds"])
                for more in ((), ("--starts", 1, "--workers", 1))
            )
            with threadpool_limits(1):  # SciPy is slower with more at this size
                seconds, value = min(slsqp(load(path), vary, max(ours["best"], single["best"])) for _ in range(3))
            print(
                f"{vary}: crepkit {ours['seconds']:.2f} s to {ours['best']:.4g} "
                f"(one start on one core {single['seconds']:.2f} s to {single['best']:.4g}); "
                f"SLSQP {seconds:.1f} s to {value:.4g}; "
                f"{seconds / ours['seconds']:.1f} times ({seconds / single['seconds']:.1f})"
            )

    def stepping(self) -> None:
        net, steps = load(self.file("braess1")), 500_000
        compiled: Callable[..., int] = numba.njit(fastmath=True)(euler)
        loop = partial(compiled, synchronize(net)[0], *dataclasses.astuple(net))
        loop(1)
        peer = 1e9 * fastest(partial(loop, steps)) / steps
        ours = self.step_time("braess1", 1)
        print(f"39 nodes, ns per path-step: crepkit {ours:.1f}, Numba {peer:.0f}, {peer / ours:.1f} times")
        print(f"{CORES} cores: {ours / self.step_time('braess1', CORES):.2f} times one core")
        for case in ("random:30", "random:300", "random:3000"):
            net = load(self.file(case))
            print(f"{case}: {self.step_time(case, 1) / (len(net.power) + len(net.capacity)):.2f} ns per node or line")
        os.environ["CREPKIT_KERNEL"] = "portable"
        print(f"portable kernel: {self.step_time('braess1', 1):.0f} ns per path-step")
        del os.environ["CREPKIT_KERNEL"]

    def detailed(self) -> None:
        path, dt, steps = self.file("ieee39", "--model", "detailed"), 0.01, 200_000
        net = lagged.prepare(path, dt)
        compiled: Callable[..., tuple[int, float]] = numba.njit(fastmath=True)(lagged.simulate)
        variance = compiled(net, 5 * steps)[1]
        exact = self.crep.run("analyze", path)["nodes"][net.machines[0]]["variance"]
        print(f"the peer's variance of a frequency is {variance / exact:.2f} of the exact one")
        peer = 1e9 * fastest(partial(compiled, net, steps)) / steps
        ours = self.step_time(path, 1, dt)
        print(f"detailed IEEE 39, ns per path-step: crepkit {ours:.0f}, Numba {peer:.0f}, {peer / ours:.1f} times")

    def step_time(self, case: str | Path, cores: int, dt: float = 0.02) -> float:
        command = ("hit", case, "--workers", cores, "--samples", 1024 * cores, "--horizon", 5000 * dt, "--dt", dt)
        runs = [self.crep.run(*command, "--force") for _ in range(5)]
        return float(min(1e9 * run["seconds"] / run["steps"] for run in runs))

    def braess(self) -> None:
        for case in range(1, 5):
            run = self.crep.run("hit", f"braess{case}", "--samples", 100_000)
            print(f"case {case}: {run['mean']:.1f} ± {run['ci_high'] - run['mean']:.1f} s in {run['seconds']:.1f} s")


def slsqp(net: Network, vary: str, target: float) -> tuple[float, float]:
    """Minimise Φδ with finite differences until it reaches the target; return the time and the value.

    The problem is posed as min t with log f ≤ t on every line, the smooth form that suits SLSQP.
    """
    values = getattr(net, vary)
    free = values > 0
    mean, best = values[free].mean(), math.inf

    def risks(x: np.ndarray) -> np.ndarray:
        changed = values.copy()
        changed[free] = mean * x[:-1] / x[:-1].mean()
        return log_escapes(dataclasses.replace(net, **{vary: changed}))

    def stop_at_target(x: np.ndarray) -> None:
        nonlocal best
        if (best := min(best, math.exp(risks(x).max()))) <= target:
            raise StopIteration

    start = np.append(np.ones(free.sum()), log_escapes(net).max())
    began = time.perf_counter()
    optimize.minimize(
        lambda x: x[-1],
        start,
        method="SLSQP",
        bounds=[(0.1, 5)] * free.sum() + [(None, None)],
        constraints=[
            {"type": "eq", "fun": lambda x: x[:-1].mean() - 1},
            {"type": "ineq", "fun": lambda x: x[-1] - risks(x)},
        ],
        callback=stop_at_target,
        options={"maxiter": 300},
    )
    return time.perf_counter() - began, best


def euler(
    rest: np.ndarray,
    power: np.ndarray,
    inertia: np.ndarray,
    damping: np.ndarray,
    noise: np.ndarray,
    capacity: np.ndarray,
    start: np.ndarray,
    end: np.ndarray,
    steps: int,
) -> int:
    """Take Euler–Maruyama steps along one path, restarting after each hit, and count the hits."""
    dt, hits = 1e-3, 0
    phase, speed, force = rest.copy(), np.zeros_like(rest), power.copy()
    push, shake = dt / inertia, noise * math.sqrt(dt) / inertia
    for _ in range(steps):
        widest = 0.0
        for k in range(len(capacity)):
            angle = phase[start[k]] - phase[end[k]]
            widest, flow = max(widest, abs(angle)), capacity[k] * math.sin(angle)
            force[start[k]] -= flow
            force[end[k]] += flow
        for i in range(len(rest)):
            phase[i] += dt * speed[i]
            speed[i] += push[i] * (force[i] - damping[i] * speed[i]) + shake[i] * np.random.standard_normal()
            force[i] = power[i]
        if widest > math.pi / 2:
            hits, phase[:], speed[:] = hits + 1, rest, 0
    return hits


def main() -> None:
    sections = ["product", "analysis", "optimization", "stepping", "detailed", "braess"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(sections)}; default: all")
    chosen = parser.parse_args().sections or sections
    if unknown := set(chosen) - set(sections):
        parser.error(f"unknown sections {sorted(unknown)}")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(Path(scratch))
        kernel = bench.crep.run("hit", "smib", "--samples", 2)["kernel"]
        blas = {library.get("architecture") for library in threadpool_info()}
        print(f"{CORES} cores; crepkit's kernel {kernel}; OpenBLAS's {blas}")
        for section in chosen:
            print(f"== {section}", flush=True)
            getattr(bench, section)()


if __name__ == "__main__":
    main()
