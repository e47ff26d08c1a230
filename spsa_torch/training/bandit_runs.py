"""Reading a bandit's run back: validation against the baseline, and a heat map of a grid."""

from pathlib import Path
from typing import Any

import numpy as np

from spsa_torch.arena.evaluation import seeds_for
from spsa_torch.core.objective import MAX_GAMES
from spsa_torch.envs.randomness import scenario_seeds
from spsa_torch.stats import validate
from spsa_torch.stats.intervals import check_positive, check_probability
from spsa_torch.stats.trials import play
from spsa_torch.training.assembly import assemble, seeded
from spsa_torch.training.run_folder import RunFolder
from spsa_torch.training.settings import Settings

_FRESH_STREAM = 0x56414C49


def read_bandit_run(path: str | Path) -> tuple[Settings, dict[str, Any]]:
    """The run's settings and its learner's state."""
    folder = RunFolder(path)
    settings = folder.read_settings()
    state = (folder.read_checkpoint(settings) or {}).get("learner", {})
    if "bandit" not in state or not state["bandit"]["counts"].any():
        raise ValueError(f"{folder.path} holds no games of a bandit, such as optimizer=uniform")
    return settings, state


def validate_run(
    path: str | Path, top: int, games: int, risk: float, correction: str
) -> dict[str, Any]:
    """Play the `top` settings and the baseline on the same fresh scenarios, and test each gain."""
    check_positive(top=top)
    check_probability("risk", risk)
    if not 2 <= games * top <= MAX_GAMES or games < 2:
        raise ValueError(f"games must be from 2 to {MAX_GAMES // top:,}, got {games}")
    settings, state = read_bandit_run(path)
    counts, means = (state["bandit"][name].numpy() for name in ("counts", "means"))
    tried = [arm for arm in np.argsort(-means, kind="stable").tolist() if arm and counts[arm]]
    if not (arms := tried[:top]):
        raise ValueError(f"{path} has tried no setting but the baseline")
    with seeded(settings.seed, 0):
        parts = assemble(settings, resuming=True)
        seeds = scenario_seeds(
            settings.seed, _FRESH_STREAM, seeds_for(games, parts.judge.games_per_seed)
        )
        population = state["settings"][[0, *arms]].to(next(parts.player.parameters()))
        payoffs = play(parts.judge, population, seeds.expand(len(population), -1))
    found = validate(payoffs[1:], payoffs[0], risk, correction)
    shown = list(settings.optimizer.get("axes") or [])
    rows = [
        {
            "arm": arm,
            "values": [float(f"{value:.6g}") for value in state["settings"][arm, shown].tolist()],
            "tuning_mean": float(means[arm]),
            "gain": float(gain),
            "p_value": float(p_value),
            "better": bool(better),
        }
        for arm, gain, p_value, better in zip(arms, *found, strict=True)
    ]
    played = len(seeds) * parts.judge.games_per_seed
    baseline = float(payoffs[0].mean())
    return {"baseline": baseline, "unit": parts.judge.unit, "games": played, "settings": rows}


def draw_heat_map(path: str | Path, image: str | Path) -> None:
    """Each setting's mean payoff in a two-parameter grid, coloured against the baseline's."""
    from matplotlib.colors import CenteredNorm
    from matplotlib.figure import Figure

    settings, state = read_bandit_run(path)
    axes, values = settings.optimizer.get("axes") or [], settings.optimizer.get("values")
    if len(axes) != 2 or not values:
        raise ValueError(f"a heat map needs two optimizer.axes, and {path} has {len(axes)}")
    counts, means = (state["bandit"][name].numpy() for name in ("counts", "means"))
    cells = np.ma.masked_array(means[1:], counts[1:] == 0).reshape(len(values[0]), -1).T

    figure = Figure(figsize=(6.4, 5), layout="constrained")
    panel = figure.subplots()
    norm = CenteredNorm(means[0])
    picture = panel.imshow(cells, cmap="RdBu", norm=norm, origin="lower", aspect="auto")
    figure.colorbar(picture, label=f"mean payoff; white is the baseline's {means[0]:.3f}")
    for axis, place, ticks in zip((panel.xaxis, panel.yaxis), axes, values, strict=True):
        every = -(-len(ticks) // 12)
        axis.set_ticks(range(0, len(ticks), every), [f"{tick:g}" for tick in ticks[::every]])
        axis.set_label_text(f"parameter {place}")
    if max(cells.shape) <= 12:
        for (row, column), mean in np.ma.ndenumerate(cells):
            colour = "white" if abs(norm(mean) - 0.5) > 0.3 else "black"
            panel.text(column, row, f"{mean:.3f}", ha="center", va="center", color=colour, size=8)
    fewest, most = counts[1:].min(), counts[1:].max()
    panel.set_title(f"{fewest:,}{f' to {most:,}' if most > fewest else ''} pulls for each setting")
    figure.savefig(Path(image).expanduser(), dpi=90)
