"""Fail if a command, flag or JSON field of the released crep is gone from the new one.

Usage: commands.py NUMBER RELEASED NEW: the release's number, from 1, and the two binaries.
Nothing is listed by hand: the released binary's own help and output say what was promised.
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

# Between them these print every kind of object. They run in order, in one folder.
FIRST_RUNS = [
    "analyze ieee14 --modes --epsilon 0.5",
    "convert all.json saved.json",
    "hit smib --samples 50 --boundary both --epsilon 1 --scheme euler",
    "hit smib --samples 50 --rare",
    "hit smib --samples 50 --shard 0/1 --out hit.shard",
    "merge hit.shard",
    "optimize random:6 --vary inertia,damping --objective h2-omega --out best.json",
    "screen random:6 --outages --additions --upgrades --table changes.csv",
    "screen random:6 --additions --best 1",
    "sweep smib --vary noise --values 1,2 --hit --samples 20 --designs given,equal",
    "sweep smib --vary noise --values 1,2 --shard 0/1 --out sweep.shard",
    "merge sweep.shard",
]

SECOND_RUNS = [
    "analyze kundur --model classical --modes",
    "analyze all.json --table lines.csv",
    "lifetime all.json --boundary both --table exits.csv",
    "lifetime kundur --model classical --boundary frequency",
    "optimize all.json --vary capacity --outages --starts 1",
    "optimize kundur --model classical --vary inertia --budget 0.01 --objective phi-omega --starts 1",
    "optimize random:4 --vary damping --objective lifetime --starts 1",
    "screen all.json --outages --metric lifetime --crep-only",
    "sweep all.json --vary noise-time --item b --values 1,2 --metrics lifetime,phi-delta",
]

THIRD_RUNS = [
    "analyze kundur --model detailed --modes",
    "trips kundur --model detailed --boundary both",
    "hazard kundur --model detailed --trips",
    "lifetime all.json --boundary both",
    "hit all.json --samples 32",
]
RUNS_BY_RELEASE = [FIRST_RUNS, SECOND_RUNS, THIRD_RUNS]

# Each release's network.json there has every key that it knew.
SAMPLES = Path(__file__).resolve().parent.parent / "crep" / "testdata" / "stored"


def run(binary: Path, arguments: str, folder: str) -> str:
    done = subprocess.run([binary, *arguments.split()], cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        sys.exit(f"{binary.name} {arguments} failed: {done.stderr}")
    return done.stdout


def fields(value: object, path: str) -> Iterator[str]:
    """Yield the path of each field, and again with its type unless it is null."""
    yield path
    if isinstance(value, dict):
        for key, item in value.items():
            yield from fields(item, f"{path}.{key}")
    elif isinstance(value, list):
        yield f"{path} as a list"
        for item in value:
            yield from fields(item, f"{path}[]")
    elif value is not None:
        yield f"{path} as {type(value).__name__}"


def parse(text: str) -> object:
    return json.loads(text, parse_int=float)


def offered(binary: Path, release: int) -> set[str]:
    """Return the commands, flags and JSON fields that a binary has, on the runs that a release knew."""
    found = set()
    with tempfile.TemporaryDirectory() as folder:
        for command in re.findall(r"^ +crep (\w+)", run(binary, "help", folder), re.MULTILINE):
            found.add(f"the command {command}")
            usage = run(binary, f"help {command}", folder)
            for flag, value in re.findall(r"^  (--[\w-]+)( [A-Z])?", usage, re.MULTILINE):
                found.add(f"{command} {flag}" + (" with a value" if value else ""))
        shutil.copy(SAMPLES / f"release-{release}" / "network.json", Path(folder, "all.json"))
        for arguments in chain(*RUNS_BY_RELEASE[:release]):
            printed = parse(run(binary, f"{arguments} --json", folder))
            found.update(fields(printed, f"{arguments} --json: "))
        found.update(fields(parse(Path(folder, "saved.json").read_text()), "network file: "))
    # Whether a list of texts has any depends on the result, not on the format.
    return {name for name in found if not name.endswith(("[]", "[] as str"))}


def main() -> None:
    released, new = (offered(Path(name).resolve(), int(sys.argv[1])) for name in sys.argv[2:])
    if gone := sorted(released - new):
        sys.exit("Released, but now gone:\n  " + "\n  ".join(gone))
    print(f"All {len(released)} released commands, flags, JSON fields and their types are kept.")


if __name__ == "__main__":
    main()
