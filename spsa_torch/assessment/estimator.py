"""MIVAT for poker hands: its fit, its use and its file."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import NamedTuple, Self

import torch
from torch import Tensor

from spsa_torch.assessment.all_ins import all_in_street, laps_for, run_out
from spsa_torch.assessment.hands import Hands
from spsa_torch.assessment.luck import Features, Luck, own_luck, table_luck
from spsa_torch.assessment.results import Assessment
from spsa_torch.assessment.visibility import ALL_CARDS, OWN_CARDS, Sight, sights
from spsa_torch.core import storage
from spsa_torch.stats.mivat import CrossFit

MIN_DEALS = 200  # fewer cannot improve on the hand-made value
RARE_FEATURE_FLOOR = 0.1
_KIND, _FORMAT = "estimator", 2
_AS_IN_FORMAT_1 = {"steep": False, "exact_all_ins": False}
_SEATS_AT_ONCE = 4096
_OWN = ", own cards"

Progress = Callable[[int], object]


class _Measured(NamedTuple):
    """Some hands of a batch, seen in one way."""

    batch: int
    rows: Tensor
    hands: Hands  # without the luck of their all-ins
    view: str  # the game, and whether only a player's own cards are seen
    seats: Tensor  # [B, N]: those whose luck is measured
    luck: Luck

    def advantages(self) -> tuple[Tensor, Tensor]:
        """Advantages and deals, a row for each measured seat."""
        deals = self.hands.deals[:, None].expand_as(self.seats)
        return self.luck.advantages(self.seats), deals[self.seats]


class _Seen:
    """Batches, what may be seen of each, and the luck that is found in them, in chips."""

    def __init__(self, batches: Sequence[Hands], own_games: set[str]) -> None:
        self.batches = [hands for hands in batches if len(hands.deals)]
        self.sights: dict[int, Sight] = {}
        self.notes: list[str] = []
        self.views: set[str] = set()
        for game in sorted({hands.game for hands in self.batches}):
            numbers = [i for i, hands in enumerate(self.batches) if hands.game == game]
            found, notes = sights([self.batches[i] for i in numbers], game in own_games)
            self.sights.update(zip(numbers, found, strict=True))
            self.notes += notes
            views = torch.cat([sight.view[sight.seats.any(1)] for sight in found]).unique()
            self.views |= {game + _OWN * (view == OWN_CARDS) for view in views.tolist()}
        self.luck = [torch.zeros_like(hands.payoffs, dtype=torch.float64) for hands in self.batches]
        self.judged = [self.sights[i].seats.clone() for i in range(len(self.batches))]

    def measure(self, features: Features, progress: Progress) -> Iterator[_Measured]:
        """Takes out the luck of all-ins, and yields what the rest needs a fit for."""
        laps = laps_for(sum(int((all_in_street(hands) == 0).sum()) for hands in self.batches))
        for number, batch in enumerate(self.batches):
            views, seats, face_up = self.sights[number]
            face_up = face_up & ((views == OWN_CARDS) | features.exact_all_ins)
            self.luck[number], batch = run_out(batch, face_up, seats, laps)
            self.judged[number] |= face_up[:, None] & batch.streets.active[:, -1]
            progress(int((~seats.any(1)).sum()))
            for view in views.unique().tolist():
                found = ((views == view) & seats.any(1)).nonzero()[:, 0]
                for rows in found.split(_SEATS_AT_ONCE // seats.shape[1]) if len(found) else ():
                    hands, name = batch.select(rows), batch.game + _OWN * (view == OWN_CARDS)
                    if view == OWN_CARDS:
                        luck = own_luck(hands, features, seats[rows])
                    else:
                        luck = table_luck(hands, features, with_deal=view == ALL_CARDS)
                    yield _Measured(number, rows, hands, name, seats[rows], luck)
                    progress(len(rows))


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
        return cls(Features(**_AS_IN_FORMAT_1 | content["features"]), fits)


def _fit(measured: Iterator[_Measured] | list[_Measured], features: Features) -> Estimator:
    fits: dict[str, CrossFit] = {}
    deals: dict[str, list[Tensor]] = {}
    for part in measured:
        hands, (advantages, deal) = part.hands, part.advantages()
        left = (hands.payoffs / hands.big_blind[:, None] - part.luck.showdown)[part.seats]
        fit = fits.setdefault(part.view, CrossFit(floor=RARE_FEATURE_FLOOR))
        # Seats that left on one street lack the same later features, which the fit passes over.
        streets = (part.luck.betting[..., 0] > 0).sum(1)[part.seats]
        for rows in (streets == count for count in streets.unique()):
            fit.add(advantages[rows], left[rows], deal[rows])
        deals.setdefault(part.view, []).append(deal.unique())
    enough = {view for view, seen in deals.items() if len(torch.cat(seen).unique()) >= MIN_DEALS}
    return Estimator(features, {view: fits[view] if view in enough else None for view in fits})


def _matched(
    batches: Sequence[Hands], fit: Sequence[Hands] | Estimator, own_games: set[str]
) -> tuple[_Seen, _Seen | Estimator]:
    """Own cards are there to see in any log, so they serve where only one side has all cards."""
    seen = _Seen(batches, own_games)
    source = fit if isinstance(fit, Estimator) else _Seen(fit, own_games)

    def known() -> set[str]:
        return set(source.fits) if isinstance(source, Estimator) else source.views

    def games(views: set[str]) -> set[str]:
        return {view.removesuffix(_OWN) for view in views}

    if missing := games(seen.views) - games(known()):
        has = "; ".join(sorted(known())) or "no game"
        raise ValueError(f"the estimator is for {has}, but some hands are {min(missing)}")
    if lacking := games(seen.views - known()):
        if isinstance(fit, Estimator):
            lacking = {game for game in lacking if game + _OWN in fit.fits}
        else:
            source = _Seen(fit, own_games | lacking)
        seen = _Seen(batches, own_games | lacking)
    return seen, source


def assess(
    batches: Sequence[Hands],
    fit: Sequence[Hands] | Estimator | None = None,
    features: Features | None = None,
    own_cards: bool = False,
    progress: Progress = lambda hands: None,
) -> tuple[Assessment, Estimator]:
    """Take the luck out of hands, with an estimator that is given, fitted to other hands, or
    cross-fitted on these. With `own_cards` each player's luck is judged from its cards alone,
    until an all-in turns the cards up."""
    if not sum(len(hands.deals) for hands in batches):
        raise ValueError("there are no hands to assess")
    features = fit.features if isinstance(fit, Estimator) else features or Features()
    own_games = {hands.game for hands in batches if own_cards}
    seen, source = _matched(batches, fit, own_games) if fit else (_Seen(batches, own_games), None)
    measured = list(seen.measure(features, progress))
    if not isinstance(source, Estimator):
        source = _fit(source.measure(features, progress) if source else measured, features)
    for part in measured:
        luck = part.luck.showdown.double()
        if weights := source.fits.get(part.view):
            luck[part.seats] += weights.luck(*part.advantages())
        seen.luck[part.batch][part.rows] += luck * part.hands.big_blind[:, None]
    notes = list(seen.notes)
    for view in sorted(view for view in seen.views if not source.fits.get(view)):
        why = "too few deals for a fit" if view in source.fits else "the estimator has no fit"
        notes.append(f"{view}: {why}, so luck is measured by the pot and the cards alone")
    return Assessment.of(seen.batches, seen.luck, notes, seen.judged), source
