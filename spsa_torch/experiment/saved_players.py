"""`player.pt`: a player's weights beside what rebuilds it."""

import re
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from torch import Tensor, nn

from spsa_torch import players
from spsa_torch.experiment import storage
from spsa_torch.experiment.components import build
from spsa_torch.players.catalogue import BUILT_IN

PLAYER_FILE = "player.pt"
_FORMAT = 1
_SHIPPED = {path.stem: path for path in Path(str(players.__file__)).parent.glob("*.pt")}


def player_names() -> list[str]:
    """The names that `load_player` knows."""
    return sorted([*BUILT_IN, *_SHIPPED])


def save_player(
    path: Path, state_dict: Mapping[str, Tensor], player: dict[str, Any], env: dict[str, Any]
) -> None:
    """`player` and `env` are config nodes: a `_target_` and its arguments."""
    weights = {name: tensor.cpu() for name, tensor in state_dict.items()}
    storage.save(path, "player", _FORMAT, {"state_dict": weights, "player": player, "env": env})


def read_player(source: str | Path) -> dict[str, Any]:
    """The contents of a player file, given the file, its run's folder or a shipped name."""
    path = _SHIPPED.get(str(source), Path(source).expanduser())
    if path.is_dir():
        path /= PLAYER_FILE
    if not path.is_file():
        raise ValueError(f"no player at {path}; the built-in ones are {', '.join(player_names())}")
    return storage.load(path, "player", _FORMAT)


def load_weights(player: nn.Module, saved: Mapping[str, Any], source: str | Path) -> None:
    """Put the weights from `read_player` into a module."""
    try:
        player.load_state_dict(saved["state_dict"])
    except RuntimeError as error:
        raise ValueError(
            f"the weights in {source} do not fit {type(player).__name__}: {error}"
        ) from None


def _is_ours(target: str) -> bool:
    """Whether this is a class that one of our player modules defines, and not one it imports."""
    module, _, name = target.rpartition(".")
    if not re.fullmatch(rf"{players.__name__}(\.\w+)?", module):
        return False
    found = getattr(import_module(module), name, None)
    return isinstance(found, type) and found.__module__.startswith(players.__name__)


def load_player(
    source: str | Path, trust: Sequence[str] = (), game: str | None = None
) -> nn.Module:
    """A built-in player by name, or a saved one by its file or its run's folder.

    A file never decides what gets imported: a class from outside this package is rebuilt only if
    its dotted name is in `trust`. `game` refuses players saved from another environment class.
    """
    name = str(source).lower().replace("-", "_")
    if name in BUILT_IN:
        return BUILT_IN[name]().eval()
    saved = read_player(name if name in _SHIPPED else source)
    target, played = str(saved["player"]["_target_"]), str(saved["env"].get("_target_"))
    if game is not None and played.rpartition(".")[2] != game:
        raise ValueError(f"{source} plays {played}, not {game}")
    if not _is_ours(target) and target not in trust:
        raise ValueError(f"{source} needs the class {target}; to import it, pass --trust {target}")
    player: nn.Module = build("player", saved["player"])
    load_weights(player, saved, source)
    return player.eval()
