"""Fail if a command, flag or JSON field of the released crep is gone from the new one.

Usage: commands.py RELEASED NEW, the two binaries. Nothing is listed by hand: the
released binary's own help and output say what was promised.
"""

import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

# Between them these print every kind of object. They run in order, in one folder.
RUNS = [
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

EVERY_KEY = """{"version": 1, "name": "all", "source": "made up", "assumptions": ["One."],
"nodes": [{"id": "a", "power": 1, "inertia": 2, "damping": 1, "noise": 1, "x": 1, "y": 2},
          {"id": "b", "infinite": true, "phase": 0.1}],
"lines": [{"from": "a", "to": "b", "capacity": 4, "shift": 0.1, "id": "tie"}]}"""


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


def offered(binary: Path) -> set[str]:
    """Return the commands, flags and JSON fields that a binary has."""
    found = set()
    with tempfile.TemporaryDirectory() as folder:
        for command in re.findall(r"^ +crep (\w+)", run(binary, "help", folder), re.MULTILINE):
            found.add(f"the command {command}")
            usage = run(binary, f"help {command}", folder)
            for flag, value in re.findall(r"^  (--[\w-]+)( [A-Z])?", usage, re.MULTILINE):
                found.add(f"{command} {flag}" + (" with a value" if value else ""))
        Path(folder, "all.json").write_text(EVERY_KEY)
        for arguments in RUNS:
            printed = parse(run(binary, f"{arguments} --json", folder))
            found.update(fields(printed, f"{arguments} --json: "))
        found.update(fields(parse(Path(folder, "saved.json").read_text()), "network file: "))
    # Whether a list of texts has any depends on the result, not on the format.
    return {name for name in found if not name.endswith(("[]", "[] as str"))}


def main() -> None:
    released, new = (offered(Path(name).resolve()) for name in sys.argv[1:])
    if gone := sorted(released - new):
        sys.exit("Released, but now gone:\n  " + "\n  ".join(gone))
    print(f"All {len(released)} released commands, flags, JSON fields and their types are kept.")


if __name__ == "__main__":
    main()
