"""`player.pt`: a player's weights beside what rebuilds it."""

import re
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn

from spsa_torch.core import storage
from spsa_torch.core.components import build, locate, takes
from spsa_torch.envs.adapters.adapter import Adapter
from spsa_torch.games._catalogue import RANDOM, game_for, homes, player_names
from spsa_torch.players.sampling import RandomPlayer

PLAYER_FILE = "player.pt"
DEFAULT_ENV = {"_target_": "spsa_torch.envs.OmahaHiLo"}  # for when no player tells the game
_FORMAT = 1


def save_player(
    path: Path,
    state_dict: Mapping[str, Tensor],
    player: dict[str, Any],
    env: dict[str, Any],
    seed: int = 0,
) -> None:
    """`player` and `env` are config nodes: a `_target_` and its arguments."""
    weights = {name: tensor.cpu() for name, tensor in state_dict.items()}
    content = {"state_dict": weights, "player": player, "env": env, "seed": seed}
    storage.save(path, "player", _FORMAT, content)


def as_known(source: str | Path) -> str:
    """A built-in name as it is listed, and anything else as it came."""
    name = str(source).lower().replace("-", "_")
    return name if name == RANDOM or homes(name) else str(source)


def read_player(source: str | Path) -> dict[str, Any]:
    """The contents of a player file, given the file, its run's folder or a shipped name."""
    shipped = (record.players[str(source)] for record in homes(str(source)))
    path = next((one for one in shipped if isinstance(one, Path)), Path(source).expanduser())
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


def _is_ours(target: str, package: str) -> bool:
    """Whether this is a class that one of a package's modules defines, and not one it imports."""
    module, _, name = target.rpartition(".")
    if not re.fullmatch(rf"spsa_torch\.{package}(\.\w+)*", module):
        return False
    try:
        found = getattr(import_module(module), name, None)
    except ImportError:
        return False
    return isinstance(found, type) and found.__module__.startswith(f"spsa_torch.{package}")


def _require_trust(source: str | Path, names: Sequence[str], trust: Sequence[str]) -> None:
    if missing := [name for name in names if name not in trust]:
        flags = " ".join(f"--trust {name}" for name in missing)
        raise ValueError(
            f"{source} needs {' and '.join(missing)}; to allow the import, pass {flags} "
            f"(from Python, trust={missing})"
        )


def env_node(source: str | Path) -> dict[str, Any] | None:
    """The config of the game that a built-in or saved player plays; None if it plays any."""
    if (name := as_known(source)) == RANDOM:
        return None
    if found := homes(name):
        rules = found[0].rules[0]
        return {"_target_": f"{rules.__module__}.{rules.__name__}"}
    return dict(read_player(name)["env"])


def game_of(source: str | Path) -> str:
    """The name of the environment class that a built-in or saved player plays in."""
    node = env_node(source)
    return str((DEFAULT_ENV if node is None else node).get("_target_")).rpartition(".")[2]


def trusted_env(source: str | Path, node: Mapping[str, Any], trust: Sequence[str]) -> Any:
    """Build an environment that a file describes, importing nothing that is not trusted."""
    if not node:
        raise ValueError(f"{source} was tuned on an objective of its own, and plays no game")
    target = str(node.get("_target_"))
    _require_trust(source, [] if _is_ours(target, "envs") else [target], trust)
    rules: Any = locate("env", target)
    if issubclass(rules, Adapter):
        _require_trust(source, rules.imports(node), trust)
    return build("env", node, seed=0, device=torch.device("cpu"))


def _check_same_game(source: str | Path, node: Mapping[str, Any], env: Any) -> None:
    """Without importing what the file names."""
    target, name = str(node.get("_target_")), game_for(env).name
    played = target.rpartition(".")[2] if node else "no game"
    fits = played == type(env).__name__
    if _is_ours(target, "envs"):
        rules: Any = locate("env", target)
        fits = isinstance(env, rules)
        if issubclass(rules, Adapter):
            fits = (played := rules.name_of(node)) == name and fits
    if not fits:
        raise ValueError(f"{source} plays {played}, not {name}")


def load_player(
    source: str | Path, trust: Sequence[str] = (), game: str | None = None, env: Any = None
) -> nn.Module:
    """A built-in player by name, or a saved one by its file or its run's folder.

    A file never decides what gets imported: a class from outside this package, be it the player or
    its game, is rebuilt only if its dotted name is in `trust`.

    Args:
        source: A name such as "mcraise", a `player.pt`, or a run's folder.
        trust: Dotted names of your own classes that the file may import.
        game: Refuses the players of any environment class but the one of this name.
        env: The environment that it is to play in; the players of other games are refused.
    """
    trust = [trust] if isinstance(trust, str) else trust
    if game is not None and (played := game_of(source)) != game and env_node(source) is not None:
        raise ValueError(f"{source} plays {played}, not {game}")
    if (name := as_known(source)) == RANDOM:
        return RandomPlayer(env).eval()
    if found := homes(name):
        record = found[0] if env is None else game_for(env)
        if name not in record.players:
            raise ValueError(f"{source} plays {game_of(name)}, not {game_for(env).name}")
        if not isinstance(make := record.players[name], Path):
            return make().eval()
    saved = read_player(name)
    target = str(saved["player"]["_target_"])
    _require_trust(source, [] if _is_ours(target, "players") else [target], trust)
    if env is not None:
        _check_same_game(source, saved["env"], env)
    elif saved["env"] and takes("player", target, "env"):
        env = trusted_env(source, saved["env"], trust)
    offered = {"env": env, "seed": saved.get("seed", 0), "device": torch.device("cpu")}
    player: nn.Module = build("player", saved["player"], **offered)
    load_weights(player, saved, source)
    return player.eval()
