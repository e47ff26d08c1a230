"""Files that are written whole or not at all, and read without running anything in them."""

import io
import os
import warnings
import zipfile
from pathlib import Path
from typing import Any

import torch

PARTIAL = ".partial"


def write_atomic(path: Path, content: bytes) -> None:
    """Leave either the old file or the new one, even on a kill or a power cut."""
    partial = path.with_name(path.name + PARTIAL)
    with partial.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)


def check_format(path: Path, found: Any, newest: int) -> None:
    """Refuse a file from a later release, rather than misread it."""
    if type(found) is not int or found < 1:
        raise ValueError(f"{path} has no format version, so spsa-torch did not write it")
    if found > newest:
        raise ValueError(
            f"{path} has format {found}; this spsa-torch reads up to {newest}: upgrade"
        )


def save(path: Path, kind: str, version: int, content: dict[str, Any]) -> None:
    """Store tensors and plain values."""
    buffer = io.BytesIO()
    torch.save({"kind": kind, "format": version, **content}, buffer)
    write_atomic(path, buffer.getvalue())


def load(path: Path, kind: str, newest: int) -> dict[str, Any]:
    """Read what `save` stored, onto the CPU."""
    buffer = io.BytesIO(path.read_bytes())
    try:
        # torch.load ignores the checksums, and would hand back flipped bits as weights.
        if zipfile.ZipFile(buffer).testzip() is not None:
            raise zipfile.BadZipFile
        buffer.seek(0)
        with warnings.catch_warnings(action="ignore"):
            content = torch.load(buffer, map_location="cpu", weights_only=True)
    except Exception as error:
        raise ValueError(f"{path} is damaged, or is not a {kind} file") from error
    if not isinstance(content, dict) or content.get("kind") != kind:
        raise ValueError(f"{path} is not an spsa-torch {kind} file")
    check_format(path, content.get("format"), newest)
    return content
