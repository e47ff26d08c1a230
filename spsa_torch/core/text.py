"""Text as people save it: in any Unicode form, with any line ending."""

import codecs
from pathlib import Path

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _decode_line(line: bytes, code_page: str, errors: str) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode(code_page, errors)


def decode(data: bytes, name: str, errors: str = "strict", code_page: str | None = None) -> str:
    """The text, with every line ending as a newline. `code_page` reads lines that are no UTF-8."""
    encoding = next((codec for mark, codec in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        if code_page and encoding == "utf-8":
            encoding, lines = code_page, data.splitlines(keepends=True)
            text = "".join(_decode_line(line, code_page, errors) for line in lines)
        else:
            text = data.decode(encoding, errors)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, max(data.find(error.object), 0) + error.start) + 1
        raise ValueError(f"{name}:{line}: not {encoding.upper()} text; save it as UTF-8") from None
    for old, new in (("\ufeff", ""), ("\r\n", "\n"), ("\r", "\n")):
        text = text.replace(old, new)  # one by one, so that a large text is held only twice
    return text


def read_text(path: Path, max_bytes: int = 2**30, errors: str = "strict") -> str:
    with path.open("rb") as file:  # It may be a pipe, which has no size.
        data = b"" if path.stat().st_size > max_bytes else file.read(max_bytes + 1)
    if max(len(data), path.stat().st_size) > max_bytes:
        raise ValueError(f"{path} is larger than the limit of {max_bytes >> 20} MB")
    return decode(data, str(path), errors)
