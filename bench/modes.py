"""Compare the classical model's modes with those of ANDES, on cases that ANDES ships.

ANDES solves the full AC network, with every machine as GENCLS behind the file's
X′d, no controls, and loads of constant active power. The modes are undamped, and
are matched by their rank in frequency.
"""

import tempfile
from pathlib import Path

import andes
import numpy as np

from peers import Crep

CASES = [
    ("kundur/kundur.raw", "kundur/kundur_full.dyr"),
    ("kundur/kundur.raw", "kundur/kundur_gencls.dyr"),
    ("npcc/npcc.raw", "npcc/npcc_full.dyr"),
]


def andes_modes(raw: str, dyr: str) -> np.ndarray:
    detailed = andes.load(raw, addfile=dyr, setup=False, no_output=True, default_config=True)
    system = andes.load(raw, setup=False, no_output=True, default_config=True)
    for model in (detailed.GENROU, detailed.GENCLS):
        for i in range(model.n):
            system.add("GENCLS", {name: getattr(model, name).v[i] for name in ("bus", "gen", "Sn", "Vn", "M", "xd1")})
    system.PQ.config.p2p, system.PQ.config.p2z = 1, 0
    system.setup()
    system.PFlow.run()
    system.EIG.run()
    return np.asarray(np.sort(system.EIG.mu.imag)[1 - system.GENCLS.n :] / (2 * np.pi))


def main() -> None:
    andes.config_logger(40)
    with tempfile.TemporaryDirectory() as scratch:
        crep = Crep(Path(scratch))
        for raw, dyr in ((andes.get_case(raw), andes.get_case(dyr)) for raw, dyr in CASES):
            modes = crep.run("analyze", raw, "--dyr", dyr, "--model", "classical", "--modes")["modes"]
            theirs = andes_modes(raw, dyr)
            ours = sorted(mode["hz"] / np.sqrt(1 - mode["damping_ratio"] ** 2) for mode in modes)[-len(theirs) :]
            errors = 100 * np.abs(ours / theirs - 1)
            print(
                f"{Path(dyr).name}: {len(ours)} modes, median error {np.median(errors):.1f}%, worst {errors.max():.1f}%"
            )


if __name__ == "__main__":
    main()
