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
from spsa_torch.players.catalogue import BUILT_IN, LOA_PLAYERS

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
    except RuntimeError:
        raise ValueError(
            f"the weights in {source} do not fit this {type(player).__name__}; "
            f"they were saved from the player {saved.get('player')}"
        ) from None


def _is_ours(target: str) -> bool:
    """Whether this is a class that one of our player modules defines, and not one it imports."""
    module, _, name = target.rpartition(".")
    if not re.fullmatch(rf"{players.__name__}(\.\w+)?", module):
        return False
    found = getattr(import_module(module), name, None)
    return isinstance(found, type) and found.__module__.startswith(players.__name__)


def _as_known(source: str | Path) -> str:
    name = str(source).lower().replace("-", "_")
    return name if name in BUILT_IN or name in _SHIPPED else str(source)


def game_of(source: str | Path) -> str:
    """The name of the environment class that a built-in or saved player plays in."""
    if (name := _as_known(source)) in BUILT_IN:
        return "LinesOfAction" if name in LOA_PLAYERS else "OmahaHiLo"
    return str(read_player(name)["env"].get("_target_")).rpartition(".")[2]


def load_player(
    source: str | Path, trust: Sequence[str] = (), game: str | None = None
) -> nn.Module:
    """A built-in player by name, or a saved one by its file or its run's folder.

    A file never decides what gets imported: a class from outside this package is rebuilt only if
    its dotted name is in `trust`. `game` refuses players of another environment class.
    """
    if game is not None and (played := game_of(source)) != game:
        raise ValueError(f"{source} plays {played}, not {game}")
    if (name := _as_known(source)) in BUILT_IN:
        return BUILT_IN[name]().eval()
    saved = read_player(name)
    target = str(saved["player"]["_target_"])
    if not _is_ours(target) and target not in trust:
        raise ValueError(f"{source} needs the class {target}; to import it, pass --trust {target}")
    player: nn.Module = build("player", saved["player"])
    load_weights(player, saved, source)
    return player.eval()
