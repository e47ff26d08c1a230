"""Text as people save it: in any Unicode form, with any line ending."""

import codecs
from pathlib import Path

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes, name: str, errors: str = "strict") -> str:
    """The text, with every line ending as a newline."""
    encoding = next((codec for mark, codec in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding, errors)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(f"{name}:{line}: not {encoding.upper()} text; save it as UTF-8") from None
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path, max_bytes: int = 2**30, errors: str = "strict") -> str:
    with path.open("rb") as file:  # It may be a pipe, which has no size.
        data = b"" if path.stat().st_size > max_bytes else file.read(max_bytes + 1)
    if max(len(data), path.stat().st_size) > max_bytes:
        raise ValueError(f"{path} is larger than the limit of {max_bytes >> 20} MB")
    return decode(data, str(path), errors)
