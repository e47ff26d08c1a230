"""From a book's file to the text of each opening. No rule of chess is applied here."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from spsa_torch.core.text import decode

MAX_BYTES = 2**30
_UNPACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_PLACEMENT = re.compile(r"(\w+/){3}")
_PGN_START = re.compile(r'^[ \t]*(\[\w+\s+"|1\.\s*[a-hN])', re.MULTILINE)
_PGN_TOKEN = re.compile(
    r"""(?: \{[^}]*\} | ;.* | ^[%\#].* | \$\d+ | e\.p\. )
    | \[ \s* (?P<tag>\w+) \s+ "(?P<value>.*?)" \s* \]
    | (?P<end> 1-0 | 0-1 | 1/2-1/2 | ½-½ | \* )
    | (?P<first> ^[ \t]*1\.(?!\s*\.) )
    | \d+ \.+ | [1-9]\d* (?=\s)
    | (?P<bracket> [()] )
    | (?P<move> --(?![-+]) | [\w{\[] [^\s{}();$!?*]* )""",
    re.MULTILINE | re.VERBOSE,
)

Entry = tuple[int, str]  # a line's or a game's number, and "variant;FEN;moves in SAN"


def _only_book(archive: zipfile.ZipFile) -> IO[bytes]:
    names = [name for name in archive.namelist() if not re.search(r"/$|(^|/)(\.|__MACOSX)", name)]
    books = [name for name in names if name.lower().endswith((".epd", ".pgn"))] or names
    if len(books) != 1:
        raise ValueError(f"it must hold one book, and holds {', '.join(books[:10]) or 'nothing'}")
    return archive.open(books[0])


def _read(file: IO[bytes], size: int = 0) -> bytes:
    if size > MAX_BYTES or len(data := file.read(MAX_BYTES + 1)) > MAX_BYTES:
        raise ValueError(f"it is larger than the limit of {MAX_BYTES >> 20:,} MB")
    return data


def book_text(path: Path) -> str:
    """The file may be packed by zip, gzip, bzip2 or xz."""
    with path.open("rb") as file:
        try:
            data = _read(file, path.stat().st_size)
            if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                data = _read(_only_book(zipfile.ZipFile(io.BytesIO(data))))
            for mark, unpacker in _UNPACKERS.items():
                data = _read(unpacker(io.BytesIO(data))) if data.startswith(mark) else data
        except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError) as error:
            raise ValueError(f"{path} is a damaged archive: {error}") from None
        except (ValueError, RuntimeError) as error:  # the latter for a password
            raise ValueError(f"{path}: {error}") from None
    text = decode(data, str(path), "replace")  # Only names and comments can be in a code page.
    head = text[: 2**16]
    if re.search(r"[\0-\x08\x0e-\x19]", head) or data.startswith(b"\x28\xb5\x2f\xfd"):
        raise ValueError(f"{path} is not EPD or PGN text, nor a zip, gzip, bzip2 or xz of such")
    return text


def _from_epd(text: str) -> Iterator[Entry]:
    """A title may stand above the first position."""
    lines = [(number, line.strip().strip('"')) for number, line in enumerate(text.split("\n"), 1)]
    lines = [(number, line) for number, line in lines if line and line[0] not in "#%"]
    first = next((place for place, (_, line) in enumerate(lines) if _PLACEMENT.match(line)), 0)
    for number, line in lines[first:]:
        fields = line.partition(";")[0].split()
        counters = fields[4:6] if "".join(fields[4:6]).isdigit() else []
        yield number, f";{' '.join([*fields[:4], *counters]) or line};"


def _games(text: str) -> Iterator[tuple[dict[str, str], list[str]]]:
    """Tags and main line. A game ends at its result, at the next tags, or at a new line's `1.`.

    python-chess ends one only at a blank line, and passes over what it cannot read.
    """
    tags: dict[str, str] = {}
    moves: list[str] = []
    depth = 0
    for token in _PGN_TOKEN.finditer(text):
        kind = token.lastgroup
        if kind == "move" and not depth:
            moves.append(token[0])
        elif kind == "bracket":
            depth = max(depth + (1 if token[0] == "(" else -1), 0)
        elif kind == "value" or (kind in ("end", "first") and not depth):
            if moves or kind == "end" or (kind == "value" and token["tag"].lower() in tags):
                yield tags, moves + ["("] * depth
                tags, moves, depth = {}, [], 0
            if kind == "value":
                tags[token["tag"].lower()] = token["value"]
    yield tags, moves + ["("] * depth


def entries(text: str, plies: int | None) -> tuple[str, list[Entry]]:
    """What the book calls an entry, and all of them. The text tells its format."""
    if not (start := _PGN_START.search(text, 0, 2**16)):
        return "line", list(_from_epd(text))
    games = ((tags, moves) for tags, moves in _games(text[start.start() :]) if tags or moves)
    return "game", [
        (number, ";".join([tags.get("variant", ""), tags.get("fen", ""), " ".join(moves[:plies])]))
        for number, (tags, moves) in enumerate(games, 1)
        if moves or "fen" in tags
    ]
