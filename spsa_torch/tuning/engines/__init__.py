"""UCI chess engines. The rules and the book formats come from python-chess, which is GPL."""

from importlib.util import find_spec

if find_spec("chess") is None:
    raise ModuleNotFoundError(
        "chess engines need python-chess, which is under the GPL: pip install chess"
    )
