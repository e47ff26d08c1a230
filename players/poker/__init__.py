"""Omaha Hi-Lo players. Each maps an `Observation` to scores for fold, call and raise."""

from pathlib import Path

SHIPPED = {path.stem: path for path in Path(__file__).parent.glob("*.pt")}
