"""The lines of a text hand history, from the blinds to the summary."""

import re
from collections.abc import Iterable
from functools import lru_cache

from spsa_torch.assessment.hand_logs.records import quoted, read_cards, read_chips, with_shown
from spsa_torch.envs.cards.betting import CALL, FOLD, RAISE
from spsa_torch.envs.cards.deck import BOARD_SIZES, HIDDEN

AMOUNT = r"[^\w\s(]*(\d[\d,]*(?:\.\d+)?)"  # after any sign of a currency
_ENDING = r"(?: and is all-in| and has reached the \S+ cap)?$"
# What follows "name: ", or else "name ". The first that fits counts.
_VERBS = {
    verb: re.compile(pattern)
    for verb, pattern in {
        "folds": r"folds(?: \[(.*)\])?$",
        "checks": r"checks$",
        "calls": rf"calls {AMOUNT}{_ENDING}",
        "bets": rf"bets {AMOUNT}{_ENDING}",
        "raises": rf"raises \S+ to {AMOUNT}{_ENDING}",
        "small": rf"posts small blind {AMOUNT}{_ENDING}",
        "both": rf"posts small & big blinds {AMOUNT}{_ENDING}",
        "big": rf"(?:posts big blind|posts straddle|straddle|posts) {AMOUNT}{_ENDING}",
        "dead": rf"posts (?:the ante|ante|missed blind) {AMOUNT}{_ENDING}",
        "shows": r"shows \[([^]]*)\]",
        "mucks": r"mucks hand$",
        "collected": rf"collected {AMOUNT} from ",
        "cashed": rf"cashed out the hand for {AMOUNT}",
        "insures": r"Chooses to EV Cashout|get an all-in insurance",
        "pays": rf"(?:Pays Cashout Risk|pay premium of all-in insurance) \({AMOUNT}\)",
        "receives": rf"Receives (?:Cashout|All-in Insurance compensation) \({AMOUNT}\)",
        "nothing": r"said, \"|joins the table|\D*$",
    }.items()
}
_STREET = re.compile(r"\*\*\* (FIRST |SECOND |THIRD |)(FLOP|TURN|RIVER) \*\*\*.*\[([^]]*)\]$")
_DEALT = re.compile(r"Dealt to (.+) \[([^]]*)\]$")
_UNCALLED = re.compile(rf"Uncalled bet \({AMOUNT}\) returned to (.+)")
_BONUS = re.compile(rf"Cash Drop to Pot ?: total {AMOUNT}")


@lru_cache(maxsize=2**14)
def read_amount(digits: str) -> float:
    if not re.fullmatch(r"(\d+|[1-9]\d{0,2}(,\d{3})+)(\.\d+)?", digits):
        raise ValueError(f"the amount {quoted(digits)} is not written like 1,234.50")
    return read_chips(digits.replace(",", ""), "the amount")


@lru_cache(maxsize=2**14)
def _meaning(text: str) -> tuple[str, float, str]:
    """The verb, and its amount or its cards. The verb is empty if none fits."""
    for verb, pattern in _VERBS.items():
        if found := pattern.match(text):
            value = found[1] if found.lastindex else ""
            if verb in ("folds", "shows") or not value:
                return verb, 0.0, value
            return verb, read_amount(value), ""
    return "", 0.0, ""


class Dealing:
    """What a hand's lines have said so far, by the players' names."""

    def __init__(self, names: dict[str, str], cards: int, big_blind: float) -> None:
        self.names, self.big_blind = names, big_blind  # the names are by seat number
        self.players = set(names.values())
        self.no_cards = (HIDDEN,) * cards
        self.holes: dict[str, tuple[int, ...]] = {}
        self.board: tuple[int, ...] = ()
        self.street = 0
        self.runs: dict[str, tuple[int, ...]] = {}  # the new cards of each board after the first
        self.blinds: dict[str, float] = {}
        self.dead: dict[str, float] = {}
        self.bets: dict[str, float] = {}  # on this street
        self.paid: dict[str, float] = {}  # by everyone who was dealt in
        self.moves: list[tuple[str, tuple[int, int, float]]] = []
        self.shown: dict[str, int] = {}
        self.mucked: list[str] = []
        self.collected: dict[str, float] = {}
        self.side_money: dict[str, float] = {}  # from cash-outs and insurance
        self.cashed_out: set[str] = set()  # and so collect no pot
        self.insured: dict[str, int] = {}  # on which street
        self.bonus = self.entry = 0.0

    def read(self, lines: Iterable[str]) -> None:
        for line in lines:
            name, _, rest = line.rpartition(": ")
            meaning = _meaning(rest) if name in self.players else None
            if meaning and meaning[0]:
                self._act(name, *meaning)
            elif line and not self._dealer(line):
                self._any_player(line)

    def show(self, name: str, cards: str) -> None:
        hole, shown = self.holes.get(name, ()), read_cards(cards.replace(" ", ""))
        self.holes[name] = with_shown(hole, shown, len(self.no_cards))

    def reruns(self) -> tuple[tuple[int, ...], ...]:
        if self.runs and (len(self.board) < 5 or max(map(len, self.runs.values())) > 5):
            raise ValueError("a board that is run again does not have five cards")
        return tuple(self.board[: 5 - len(cards)] + cards for cards in self.runs.values())

    def _dealer(self, line: str) -> bool:
        if line.startswith("*** ") and (found := _STREET.match(line)):
            cards = read_cards(found[3].replace(" ", ""))
            if found[1] in ("", "FIRST "):
                self.board, self.street, self.bets = self.board + cards, self.street + 1, {}
                if BOARD_SIZES[self.street : self.street + 1] != (len(self.board),):
                    raise ValueError("the board comes as three cards, one and one")
            else:
                self.runs[found[1]] = self.runs.get(found[1], ()) + cards
        elif line.startswith("Dealt to "):
            if (found := _DEALT.match(line)) and found[1].strip() in self.players:
                self.show(found[1].strip(), found[2])
            else:
                return line[9:].strip() in self.players
        elif (found := _UNCALLED.match(line)) and found[2].strip() in self.paid:
            self.paid[found[2].strip()] -= read_amount(found[1])
        elif found := _BONUS.match(line):
            self.bonus += read_amount(found[1])
        else:
            return line.startswith("*** ") and line.endswith(" ***")
        return True

    def _any_player(self, line: str) -> None:
        """Names may hold colons, verbs and each other, so the longest that makes sense counts."""
        names = sorted((name for name in self.players if line.startswith(name)), key=len)
        rests = [(name, line[len(name) :]) for name in reversed(names)]
        rests = [(name, rest.lstrip(": ")) for name, rest in rests if rest[:1] in (":", " ")]
        for name, rest in rests:
            if (meaning := _meaning(rest))[0]:
                return self._act(name, *meaning)
        # Onlookers come, go and chat. But a line that may move money is never passed over.
        if any(line.startswith(f"{name}: ") for name, _ in rests) and ' said, "' not in line:
            raise ValueError(f"the line {quoted(line)} is not understood")

    def _bet(self, name: str, total: float) -> None:
        self.paid[name] = self.paid.get(name, 0.0) + total - self.bets.get(name, 0.0)
        self.bets[name] = total

    def _post(self, name: str, live: float, dead: float) -> None:
        if live:  # a straddle names the new total
            self._bet(name, live)
            self.blinds[name] = live
        self.dead[name] = self.dead.get(name, 0.0) + dead
        self.paid[name] = self.paid.get(name, 0.0) + dead

    def _act(self, name: str, verb: str, amount: float, cards: str) -> None:
        if cards:
            self.show(name, cards)
        match verb:
            case "folds":
                self.paid.setdefault(name, 0.0)
                self.moves.append((name, (self.street, FOLD, 0.0)))
            case "checks" | "calls":
                self._bet(name, self.bets.get(name, 0.0) + amount)
                self.moves.append((name, (self.street, CALL, 0.0)))
                if not self.street:
                    self.entry = max(self.entry, min(self.bets[name], self.big_blind))
            case "bets" | "raises":
                total = amount + self.bets.get(name, 0.0) * (verb == "bets")
                self._bet(name, total)
                self.moves.append((name, (self.street, RAISE, total)))
            case "small" | "big" | "both" | "dead":
                # A small blind that comes after another blind makes up for one that was missed.
                is_dead = verb == "dead" or (verb == "small" and self.blinds)
                live = 0.0 if is_dead else min(amount, self.big_blind) if verb == "both" else amount
                self._post(name, live, amount - live)
            case "shows" if HIDDEN not in self.holes.get(name, self.no_cards):
                self.shown.setdefault(name, len(self.board))
            case "mucks":
                self.mucked.append(name)
            case "collected":
                self.collected[name] = self.collected.get(name, 0.0) + amount
            case "insures":
                self.insured.setdefault(name, self.street)
                self.side_money.setdefault(name, 0.0)
            case "cashed" | "pays" | "receives":
                gain = -amount if verb == "pays" else amount
                self.side_money[name] = self.side_money.get(name, 0.0) + gain
                if verb == "cashed":
                    self.cashed_out.add(name)
