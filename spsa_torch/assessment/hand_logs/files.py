"""From the paths a user names to the files in them: folders, gzip, tar and zip."""

import gzip
import io
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

MAX_BYTES = 2**30  # of one file, once unpacked
_MAX_NESTING = 4


class File(NamedTuple):
    name: str  # a member of an archive is "archive/member"
    data: bytes
    named: bool  # by the user, and not just found in a folder or an archive


def _read(stream: IO[bytes] | gzip.GzipFile, name: str) -> bytes:
    chunks: list[bytes] = []
    while chunk := stream.read(2**20):
        chunks.append(chunk)
        if len(chunks) * 2**20 > MAX_BYTES:
            raise ValueError(f"{name} holds more than {MAX_BYTES >> 20} MB; split it")
    return b"".join(chunks)


def _hidden(name: str) -> bool:
    return any(part.startswith((".", "__MACOSX")) for part in Path(name).parts if part != "..")


def _in_order(name: object) -> list[str]:
    """Sorts "2.phh" before "10.phh", and a folder's files together."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(name)).split("/")


def _members(file: File) -> Iterator[File] | None:
    def from_tar() -> Iterator[File]:
        with tarfile.open(fileobj=io.BytesIO(file.data), mode="r:") as archive:
            for member in sorted(archive, key=lambda member: _in_order(member.name)):
                if member.isfile() and not _hidden(member.name):
                    name, stream = f"{file.name}/{member.name}", archive.extractfile(member)
                    yield File(name, _read(stream or io.BytesIO(), name), False)

    def from_zip() -> Iterator[File]:
        with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
            for member in sorted(archive.namelist(), key=_in_order):
                if not member.endswith("/") and not _hidden(member):
                    name = f"{file.name}/{member}"
                    yield File(name, _read(archive.open(member), name), False)

    if file.data.startswith(b"\x1f\x8b"):
        stream = gzip.GzipFile(fileobj=io.BytesIO(file.data))
        return iter([file._replace(data=_read(stream, file.name))])
    if file.data.startswith(b"PK\x03\x04"):
        return from_zip()
    return from_tar() if file.data[257:262] == b"ustar" else None


def _unpack(file: File, depth: int = 0) -> Iterator[File]:
    if depth > _MAX_NESTING:
        raise ValueError(f"{file.name} is packed more than {_MAX_NESTING} times over")
    try:
        members = _members(file)
        if members is None:
            yield file
        for member in members or ():
            yield from _unpack(member, depth + 1)
    except (OSError, EOFError, RuntimeError, zlib.error, tarfile.TarError, zipfile.BadZipFile) as e:
        raise OSError(f"{file.name} cannot be unpacked: {e}") from None


def files_in(path: Path) -> Iterator[File]:
    """The file itself, or all those in a folder or an archive, by name. Dot files are left out."""
    named = not path.is_dir()
    for found in [path] if named else sorted(path.rglob("*"), key=_in_order):
        if named or (found.is_file() and not _hidden(str(found.relative_to(path)))):
            with found.open("rb") as stream:
                data = _read(stream, str(found))
            yield from _unpack(File(str(found), data, named))
