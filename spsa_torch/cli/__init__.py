"""The `spsa-torch` command. Each module here is a subcommand with `add_arguments` and `run`."""

import argparse
import os
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from spsa_torch import __version__


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {message} (see {self.prog} --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="spsa-torch", description="Tune noisy programs without gradients.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for _, name, _ in pkgutil.iter_modules(__path__):
        if not name.startswith("_"):
            module = import_module(f"{__name__}.{name}")
            about = str(module.__doc__)
            command = commands.add_parser(
                name.replace("_", "-"), help=about.splitlines()[0], description=about
            )
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def _one_line(error: Exception) -> str:
    kind = "" if isinstance(error, ValueError | OSError) else f"{type(error).__name__}: "
    return kind + " ".join(str(error).split())


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. SPSA_TORCH_DEBUG=1 shows tracebacks."""
    words = list(sys.argv[1:] if argv is None else argv)
    # So that a user's own module is found where they stand; last, so that it shadows nothing.
    if "" not in sys.path:
        sys.path.append("")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            if words[:1] == ["train"]:  # Hydra reads these words itself
                import_module(f"{__name__}.train").run(argparse.Namespace(overrides=words[1:]))
            else:
                args = _parser().parse_args(words)
                args.run(args)
    except KeyboardInterrupt as stop:
        print(f"stopped: {stop}" if stop.args else "stopped", file=sys.stderr)
        return 130
    except Exception as error:
        if os.environ.get("SPSA_TORCH_DEBUG"):
            raise
        print(f"error: {_one_line(error)}", file=sys.stderr)
        return 1
    return 0
