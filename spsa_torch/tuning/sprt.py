"""A match of two engines, until the sequential test decides or for a fixed number of games."""

import hashlib
import json
import random
import shlex
import time
import warnings
from collections.abc import Iterator
from contextlib import closing
from dataclasses import asdict, dataclass, field
from functools import lru_cache, partial
from itertools import count
from typing import Any

from tqdm import tqdm

from spsa_torch.core import storage
from spsa_torch.core.components import build
from spsa_torch.core.text import read_text
from spsa_torch.executors.streams import open_stream
from spsa_torch.stats import elo, sprt_bounds, sprt_llr
from spsa_torch.training.interrupts import stop_requests
from spsa_torch.training.run_folder import RunFolder, fresh_folder
from spsa_torch.tuning.logbook import Logbook
from spsa_torch.tuning.matches import Match, Pair
from spsa_torch.tuning.referee import Side
from spsa_torch.tuning.sprt_plan import Plan

STATE_FILE, FORMAT = "sprt.json", 1
_SAVE_SECONDS = 2.0
_REPEATS = 50  # pairs, which must all repeat earlier ones before the engines count as deterministic
_BROKEN = 10  # pairs in a row in which both sides forfeit

_llr = lru_cache(maxsize=1)(sprt_llr)


@dataclass
class Tally:
    """Pairs count in the order in which they began, so the workers do not change the result."""

    played: int = 0
    pentanomial: list[int] = field(default_factory=lambda: [0] * 5)
    failures: dict[str, int] = field(default_factory=dict)
    forfeits: list[int] = field(default_factory=lambda: [0, 0])
    warnings: list[str] = field(default_factory=list)
    seconds: float = 0.0
    first_games: list[str] = field(default_factory=list)  # digests
    repeats: list[int] = field(default_factory=list)  # points that do not count yet

    def add(self, pair: Pair, openings: int) -> None:
        """Once the book is used up, games count only if the engines are seen to vary."""
        digest, again = hashlib.sha256(pair.moves.encode()).hexdigest()[:16], self.played - openings
        if len(self.first_games) < _REPEATS:
            self.first_games.append(digest)
        self.played += 1
        unproven = openings and again == len(self.repeats)
        self.repeats.append(pair.points)
        if not (unproven and digest == self.first_games[again % openings]):
            while self.repeats:
                self.pentanomial[self.repeats.pop() + 2] += 1


class Sprt:
    """A new test in `out`, or in a new folder. `resume` opens an old one."""

    def __init__(self, plan: Plan, out: str | None, tally: Tally | None = None) -> None:
        self.plan, self.tally, self.is_new = plan, tally or Tally(), tally is None
        self.match, self.bounds = Match(**plan.match), sprt_bounds(plan.alpha, plan.beta)
        self.folder = RunFolder(out or fresh_folder("sprt"))
        self.file = self.folder.path / STATE_FILE
        self.logbook = Logbook(self.folder.path, self.match.pgn)

    @classmethod
    def resume(cls, folder: str, games: int | None = None) -> "Sprt":
        """`games` is a new total."""
        path = RunFolder(folder).path / STATE_FILE
        if not path.is_file():
            raise ValueError(f"no test in {folder}: it has no {STATE_FILE}")
        try:
            stored = json.loads(read_text(path))
            storage.check_format(path, stored.get("format"), FORMAT)
            plan, tally = Plan(**stored["plan"]), Tally(**stored["tally"])
        except (json.JSONDecodeError, AttributeError, KeyError, TypeError) as error:
            raise ValueError(f"{path} is damaged: {error}") from None
        return cls(plan.continued(games, 2 * tally.played), folder, tally)

    def run(self, executor: dict[str, Any], progress: bool = True) -> dict[str, Any]:
        """On Ctrl-C it saves, and raises KeyboardInterrupt."""
        workers = build("executor", executor)
        if self.is_new:
            if self.file.exists():
                raise ValueError(f"{self.folder.path} already holds a test: see --resume")
            self.folder.check_unused("tune --resume ")
        play = partial(self.match.play_pair, [Side(**side) for side in self.plan.sides])
        with self.folder.locked(), closing(self.match):
            self.logbook.resume(self.tally.failures)
            self._save()
            try:
                if not self._is_over():
                    with closing(open_stream(workers, play)) as stream:
                        self._count(stream.in_order(self._openings()), progress)
            except KeyboardInterrupt:
                where = shlex.quote(str(self.folder.path))
                raise KeyboardInterrupt(
                    f"{self.status()}; continue with --resume {where}"
                ) from None
            finally:
                self._save()
        return self.result()

    def _openings(self) -> Iterator[tuple[int | None, int, int]]:
        """The book in a shuffled order, again and again."""
        plan, order = self.plan, list(range(self.match.referee.openings))
        random.Random(plan.seed).shuffle(order)
        first = self.tally.played
        for number in count(first) if plan.games is None else range(first, plan.games // 2):
            place = order[number % len(order)] if order else None
            yield place, plan.seed * 2**32 + number, number + 1

    def _count(self, pairs: Iterator[Pair], progress: bool) -> None:
        tally, openings, broken = self.tally, self.match.referee.openings, 0
        saved = latest = time.monotonic()
        sizes: dict[str, Any] = {"total": self.plan.games, "initial": 2 * tally.played}
        with tqdm(unit=" games", disable=not progress, dynamic_ncols=True, **sizes) as bar:
            for pair in pairs:
                with stop_requests() as stop:  # A pair counts whole or not at all.
                    now = time.monotonic()
                    tally.seconds, latest = tally.seconds + now - latest, now
                    tally.add(pair, openings)
                    self._note(pair, bar)
                    if now - saved >= _SAVE_SECONDS:
                        self._save()
                        saved = now
                if stop.is_set():
                    raise KeyboardInterrupt
                if progress:
                    bar.set_postfix_str(self.status(), refresh=False)
                    bar.update(2)
                if (broken := (broken + 1) * pair.both_failed) >= _BROKEN:
                    raise ValueError(f"both engines keep failing; see {self.logbook.path}")
                if self._is_over():
                    break

    def _note(self, pair: Pair, bar: Any) -> None:
        tally, names = self.tally, [side["name"] for side in self.plan.sides]
        for entry in pair.failures:
            tally.forfeits[names.index(entry["side"])] += 1
        failures = [{"round": tally.played, **entry} for entry in pair.failures]
        news = list(self.logbook.add(failures, [pair.records]).values())
        if 0 < (openings := self.match.referee.openings) == tally.played - 1:
            news.append(
                f"the book's {openings:,} openings are used up; they count again only if the "
                "engines vary their play"
            )
        tally.failures, tally.warnings = dict(self.logbook.counts), tally.warnings + news
        for sentence in news:
            with bar.external_write_mode():
                warnings.warn(sentence, stacklevel=2)

    def _verdict(self) -> str | None:
        if not self.plan.sequential or self.bounds[0] < (llr := self._llr()) < self.bounds[1]:
            return None
        return "H1" if llr >= self.bounds[1] else "H0"

    def _llr(self) -> float:
        counts = self.tally.pentanomial
        return _llr(tuple(counts), self.plan.elo0, self.plan.elo1) if any(counts) else 0.0

    def _is_over(self) -> bool:
        spent = self.plan.games is not None and 2 * self.tally.played >= self.plan.games
        return spent or len(self.tally.repeats) >= _REPEATS or self._verdict() is not None

    def status(self) -> str:
        if not any(counts := self.tally.pentanomial):
            return "no pair has ended"
        gain, margin = elo(counts, conservative=True)
        llr = "LLR {:.2f} ({:.2f}, {:.2f}), ".format(self._llr(), *self.bounds)
        return f"Elo {gain:+.1f} ± {margin:.1f}, {llr * self.plan.sequential}{counts}"

    def result(self) -> dict[str, Any]:
        plan, tally, counts = self.plan, self.tally, self.tally.pentanomial
        gain, margin = elo(counts, conservative=True) if any(counts) else (None, None)
        names = [side["name"] for side in plan.sides]
        return {
            "verdict": self._verdict(),
            "llr": self._llr(),
            "elo": gain,
            "elo_ci95": margin,
            "pentanomial": counts,
            "games": 2 * sum(counts),
            "repeated_games": 2 * len(tally.repeats),
            "sequential": plan.sequential,
            "llr_bounds": list(self.bounds),
            "elo0": plan.elo0,
            "elo1": plan.elo1,
            "forfeits": dict(zip(names, tally.forfeits, strict=True)),
            "failures": tally.failures,
            "warnings": tally.warnings,
            "games_per_second": 2 * tally.played / tally.seconds if tally.seconds else 0.0,
        }

    def _save(self) -> None:
        self.logbook.flush()
        parts = {"result": self.result(), "plan": asdict(self.plan), "tally": asdict(self.tally)}
        storage.write_atomic(self.file, json.dumps({"format": FORMAT, **parts}, indent=1).encode())
