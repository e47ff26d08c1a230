"""A MkDocs hook. The reference is read from the sources, laid out as they are once installed."""

import shutil
from pathlib import Path
from typing import Any

_ROOT = Path(__file__).parent.parent


def on_startup(**_: Any) -> None:
    package, left_out = _ROOT / "build" / "api" / "spsa_torch", ("__pycache__", "*.pyi", "*.pt")
    shutil.rmtree(package, ignore_errors=True)
    for folder in ("spsa_torch", "envs", "players"):
        place = package if folder == "spsa_torch" else package / folder
        shutil.copytree(_ROOT / folder, place, ignore=shutil.ignore_patterns(*left_out))
