"""Jupyter's settings in the lab: a new notebook starts with the set-up cell."""

import warnings
from pathlib import Path
from typing import Any

SETUP = Path(__file__).with_name("setup-cell.txt")


def add_setup_cell(model: dict[str, Any], path: str, contents_manager: Any, **_: object) -> None:
    """Fill a notebook that is being created empty, and leave every other file alone."""
    if model["type"] == "notebook" and not model["content"]["cells"] and not contents_manager.exists(path):
        for name, source in (
            ("setup", SETUP.read_text(encoding="utf-8")),
            ("first", "%%\nplotting.Show(datasets.Paper39())"),
        ):
            model["content"]["cells"].append(
                {
                    "cell_type": "code",
                    "id": name,
                    "metadata": {},
                    "execution_count": None,
                    "outputs": [],
                    "source": source,
                }
            )


warnings.filterwarnings("ignore", "Overriding existing pre_save_hook")  # Jupyter reads this file twice
c: Any = globals()["get_config"]()
c.ContentsManager.pre_save_hook = add_setup_cell
