"""MIVAT for poker hands: which cards it may look at, its fit, and its file."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import NamedTuple, Self

import torch
from torch import Tensor

from spsa_torch.assessment.hands import Hands
from spsa_torch.assessment.luck import Features, Luck, own_luck, table_luck
from spsa_torch.assessment.results import Assessment
from spsa_torch.core import storage
from spsa_torch.envs.cards.deck import HIDDEN
from spsa_torch.stats.mivat import CrossFit

MIN_DEALS = 200  # fewer cannot improve on the hand-made value
RARE_FEATURE_FLOOR = 0.1
_KIND, _FORMAT = "estimator", 1
_SEATS_AT_ONCE = 2048
_OWN = ", own cards"

Progress = Callable[[int], object]


class _Measured(NamedTuple):
    hands: Hands
    view: str  # the game, and whether only a player's own cards are seen
    seats: Tensor  # [B, N]: those whose luck is measured
    luck: Luck

    def rows(self) -> tuple[Tensor, Tensor]:
        """Advantages and deals, a row for each measured seat."""
        deals = self.hands.deals[:, None].expand_as(self.seats)
        return self.luck.advantages()[self.seats], deals[self.seats]


def _hidden(hands: Hands) -> Tensor:
    return (hands.holes == HIDDEN).any(2)


def _own_games(batches: Sequence[Hands]) -> set[str]:
    """Cards that are known only if they reach a showdown say how the hand went. To look at them
    would bias the estimate, so one hidden contender on a flop decides for the whole game."""
    return {
        hands.game
        for hands in batches
        if (_hidden(hands) & hands.streets.active[:, 1] & (hands.board[:, :1] != HIDDEN)).any()
    }


def _measure(
    batches: Sequence[Hands], own_games: set[str], features: Features, progress: Progress
) -> Iterator[_Measured]:
    unknown: dict[str, Tensor] = {}  # the players of each game whose cards are ever hidden
    for hands in batches:
        earlier = unknown.get(hands.game, hands.players.new_empty(0))
        unknown[hands.game] = torch.cat([earlier, hands.players[_hidden(hands)]]).unique()
    for batch in batches:
        size = _SEATS_AT_ONCE // batch.holes.shape[1]
        for start in range(0, len(batch.deals), size):
            hands, game = batch.select(slice(start, start + size)), batch.game
            if game in own_games:
                seats = ~torch.isin(hands.players, unknown[game])
                yield _Measured(hands, game + _OWN, seats, own_luck(hands, features, seats))
            else:
                luck = table_luck(hands, features, with_deal=not len(unknown[game]))
                yield _Measured(hands, game, torch.ones_like(hands.players, dtype=torch.bool), luck)
            progress(len(hands.deals))


@dataclass
class Estimator:
    """A linear value function for each game. It is safe to use on the hands it was fitted to,
    since every deal is scored by weights that were fitted without it."""

    features: Features = field(default_factory=Features)
    fits: dict[str, CrossFit | None] = field(default_factory=dict)  # None: too few deals

    def save(self, path: str | Path) -> None:
        fits = {view: fit and fit.state_dict() for view, fit in self.fits.items()}
        storage.save(Path(path), _KIND, _FORMAT, {"features": asdict(self.features), "fits": fits})

    @classmethod
    def load(cls, path: str | Path) -> Self:
        content = storage.load(Path(path), _KIND, _FORMAT)
        fits = {
            view: fit and CrossFit.from_state_dict(fit) for view, fit in content["fits"].items()
        }
        return cls(Features(**content["features"]), fits)


def _fit(measured: Iterator[_Measured] | list[_Measured], features: Features) -> Estimator:
    fits: dict[str, CrossFit] = {}
    deals: dict[str, list[Tensor]] = {}
    for part in measured:
        hands, (advantages, deal) = part.hands, part.rows()
        left = hands.payoffs / hands.big_blind[:, None] - part.luck.showdown
        fit = fits.setdefault(part.view, CrossFit(floor=RARE_FEATURE_FLOOR))
        fit.add(advantages, left[part.seats], deal)
        deals.setdefault(part.view, []).append(deal.unique())
    enough = {view for view, seen in deals.items() if len(torch.cat(seen).unique()) >= MIN_DEALS}
    return Estimator(features, {view: fits[view] if view in enough else None for view in fits})


def _notes(batches: Sequence[Hands], measured: list[_Measured], estimator: Estimator) -> list[str]:
    views = {part.view for part in measured}
    notes = [
        f"{view}: too few deals for a fit, so luck is measured by the pot and the cards alone"
        for view in sorted(views)
        if estimator.fits[view] is None
    ]
    hidden = {hands.game for hands in batches if _hidden(hands).any()}
    for game in sorted({hands.game for hands in batches}):
        if game not in views:
            whose = ", for those whose cards are always known" * (game in hidden)
            notes.append(f"{game}: luck is judged from a player's own cards{whose}")
        elif game in hidden:
            notes.append(f"{game}: some folded cards are unknown, so luck counts from the flop on")
    return notes


def assess(
    batches: Sequence[Hands],
    fit: Sequence[Hands] | Estimator | None = None,
    features: Features | None = None,
    own_cards: bool = False,
    progress: Progress = lambda hands: None,
) -> tuple[Assessment, Estimator]:
    """Take the luck out of hands, with an estimator that is given, fitted to other hands, or
    cross-fitted on these. With `own_cards` each player's luck is judged from its cards alone."""
    if not sum(len(hands.deals) for hands in batches):
        raise ValueError("there are no hands to assess")
    features = fit.features if isinstance(fit, Estimator) else features or Features()
    others = [] if fit is None or isinstance(fit, Estimator) else fit
    games = {hands.game for hands in batches}
    own_games = games if own_cards else _own_games([*batches, *others])
    if fit is not None:
        if isinstance(fit, Estimator):
            own_games |= {
                game for game in games if game + _OWN in fit.fits and game not in fit.fits
            }
            known = set(fit.fits)
        else:
            known = {hands.game + _OWN * (hands.game in own_games) for hands in fit}
        if missing := {game + _OWN * (game in own_games) for game in games} - known:
            has = "; ".join(sorted(known))
            raise ValueError(f"the estimator is for {has}, but some hands are {min(missing)}")

    measured = list(_measure(batches, own_games, features, progress))
    if not isinstance(fit, Estimator):
        fit = _fit(_measure(fit, own_games, features, progress) if fit else measured, features)
    lucks = []
    for part in measured:
        luck = part.luck.showdown.double()
        if weights := fit.fits[part.view]:
            luck[part.seats] += weights.luck(*part.rows())
        lucks.append(luck * part.hands.big_blind[:, None])
    hands = [part.hands for part in measured]
    return Assessment.of(hands, lucks, _notes(batches, measured, fit)), fit
