import json

import pytest
import torch

from spsa_torch.core.text import decode
from spsa_torch.optim import FishtestSPSA
from spsa_torch.tuning.parameter_lists import Parameter, parse_parameters, with_starts
from spsa_torch.tuning.values import ParameterValues

EXPECTED = [
    Parameter("King Safety", 50, 0, 100, 10, 0.002, True),
    Parameter("Scale", 1.5, -2, 2, 0.25, 0.002, False),
]
FORMS = {
    "fishtest": "King Safety,50,0,100,10,0.002\nScale,1.5,-2,2,0.25,0.002\n",
    "OpenBench": "King Safety, int, 50.0, 0, 100, 10, 0.002\nScale, FLOAT, 1.5, -2, 2, .25, 2e-3",
    "pasted": "Stockfish 17 by its authors\nname,start,min,max,c_end,r_end\n\n"
    "  King Safety , 50,0,100,10,0.002  # was 40, 30\n// old\nScale,1.5,-2,2,0.25,0.002,\n,,,,,\n",
    "spreadsheet": '"King Safety";"50";0;100;10;0,002\nScale;1,5;-2;2;0,25;0,002\n',
    "reordered": "Min,Max,Value,Name,C_end,R_end,Note\n0,100,50,King Safety,10,0.002,new\n"
    "-2,2,1.5,Scale,0.25,0.002\n",
    "spaces": "King Safety 50 0 100 10 0.002\nScale,1.5,-2,2,0.25,0.002",
    "digest": "Name,Curr,Start,Min,Max,C,C_end,R,R_end\n"
    "King Safety,61.5,50,0,100,14,10,0.01,0.002\nScale,1.2,1.5,-2,2,0.4,0.25,0.01,0.002",
    "repeats": "name,start,min,max,c,r\nKing Safety,50,0,100,10,0.002\nScale,1.5,-2,2,0.25,0.002\n"
    * 2,
    "sums": "King Safety,50,0,100,10,0.002\nScale,1.5,-2,2,0.25,0.002\n"
    "TOTAL,51.5,-2,102,10.25,0.004",
    "tabs": "King Safety\t50\t0\t100\t10\t0.002\nScale\t1.5\t-2\t2\t0.25\t0.002\n",
    "weather-factory": json.dumps(
        {
            "King Safety": {"value": 50, "min_value": 0, "max_value": 100, "step": 10},
            "Scale": {"value": 1.5, "min_value": -2, "max_value": 2, "step": 0.25},
        }
    ),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_alike_and_is_written_back(form, encoding):
    text = decode(FORMS[form].replace("\n", "\r\n").encode(encoding), form)
    assert parse_parameters(text) == EXPECTED
    written, _ = with_starts(text, {"King Safety": 77, "Scale": -0.125})
    assert [one.start for one in parse_parameters(written)] == [77, -0.125]
    assert [one.whole for one in parse_parameters(written)] == [True, False]


def test_writing_back_changes_only_the_starts():
    written, suffix = with_starts(FORMS["pasted"], {"King Safety": 7, "Scale": 2.0})
    assert written == FORMS["pasted"].replace(" 50,", " 7,").replace("1.5", "2.0")
    assert suffix == ".txt"


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("", "0 parameters"),
        ("a,1,0,2,1,0.002\nb,1,0,2,1", "line 2"),
        ("a,1,0,2,1\nb,1,0,2,1,0.002", "line 1"),
        ("a,x,0,2,1,0.002", "'x' is not a number"),
        ("a,nan,0,2,1,0.002", "not a number"),
        ("a,5,0,2,1,0.002", "outside its range"),
        ("a,1,0,2,-1,0.002", "negative"),
        ("a,1,0,1e999,1,0.002", "beyond"),
        ("a,int,1,0,2.5,1,0.002", "integer"),
        ("a;1,000;0;2000;1;0.002", "thousands"),
        ("a,1,0,2,1,0.002\na,2,0,2,1,0.002", "twice"),
        ("curr,start,min,max,c,r\n1.5,1,0,2,1,0.002", "columns"),
        ("a 1 0 x 1 0.002\nb,1,0,2,1,0.002", "line 1"),
        ("name,start,min,min,max,c,r\na,1,0,0,2,1,0.002", "columns"),
        ('{"uci_params": [{"value": 1}]}', "needs a name"),
        ("name,min,max,guess,c_end,r_end\na,1,0,2,1,0.002", "columns"),
        ('{"a": {"value": "1"}}', "number under value"),
        ('{"a": ', "line 1"),
        ("[1]", "expected an object"),
    ],
)
def test_a_bad_list_is_refused_by_its_cause(text, named):
    with pytest.raises(ValueError, match=named):
        parse_parameters(text)


def test_what_is_passed_over_is_named():
    text = "a=5\nTotal,1,0,2,1,0.002\nb,1,0,2,1,0.002\nTotal,2,,,,"
    with pytest.warns(UserWarning) as caught:
        assert [one.name for one in parse_parameters(text, warn=True)] == ["Total", "b"]
    assert ["line 1" in str(caught[0].message), "line 4" in str(caught[1].message)] == [True] * 2


def test_a_weather_factory_step_is_the_first_width_and_its_state_goes_on():
    entry = {"value": 12.4, "min_value": 0, "max_value": 90, "step": 8}
    (fresh,) = parse_parameters(json.dumps({"a": entry}), games=20_000)
    assert fresh.c_end == pytest.approx(8 / 20_000**0.101)
    schedule = {"a": 1.0, "c": 2.0, "A": 9, "gamma": 0.2}
    state = {"t": 24, "spsa_params": schedule, "uci_params": [{"name": "a", **entry}]}
    (resumed,) = parse_parameters(json.dumps(state), games=1000)
    assert resumed == Parameter("a", 12.4, 0, 90, 8 * (2.0 * 1024**-0.2), 0.002, True)
    state["uci_params"][0]["value"], written = 30, with_starts(json.dumps(state), {"a": 30})
    assert json.loads(written[0]) == state


def test_integer_probes_are_unbiased_and_never_cross():
    player = ParameterValues("n,3,0,9,0.2,0.002\nfixed,4,0,9,0,0.002")
    width, centre = player.column("width"), torch.tensor([3.3])
    low, high = (
        torch.tensor([player.named(centre + side * width, seed)["n"] for seed in range(400)])
        for side in (-1, 1)
    )
    assert (high - low == 1).all()
    assert (high + low).double().mean() / 2 == pytest.approx(3.3, abs=0.06)
    assert player.named(centre) == {"n": 3, "fixed": 4}


def test_the_classic_schedule_is_fishtests():
    values = torch.zeros(2, dtype=torch.float64)
    optimizer = FishtestSPSA([values], 10, [0.002, 0.004], pairs=30_000, maximize=True, seed=0)
    first, _ = optimizer.ask().population
    assert first.abs().tolist() == pytest.approx([28.3262606] * 2)
    optimizer.tell([1.0, -1.0])  # two wins
    step = 0.00105555961 * 28.3262606 * 2
    assert (values * first.sign()).tolist() == pytest.approx([step, 2 * step])
    for _ in range(9):  # Draws change nothing but the pair's number.
        optimizer.step_batched(lambda population, seeds: torch.zeros(2))
    half = optimizer.ask().population.diff(dim=0).abs()[0, 0] / 2
    assert half == pytest.approx(10 * (30_000 / 11) ** 0.101)
