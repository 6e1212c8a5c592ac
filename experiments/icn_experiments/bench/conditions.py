"""What interferers and blockages cost, and whether intervals hold for rare ones."""

from collections.abc import Iterator

from icn_env.base import Settings
from icn_experiments.bench.contenders import timed as contenders
from icn_experiments.bench.evaluator import Coverage, coverage_of
from icn_experiments.bench.scaling import growth
from icn_experiments.bench.timing import Reading, median, race

_ID = "ICN-Interference-v0"
_SOURCE = {"level_db": 0, "spread_db": 6, "duration": "5ms", "every": "50ms"}
_CELL: Settings = {"aps": 4, "devices": 10, "payload_bytes": 400, "snr_db": 25}
_RARE: dict[str, Settings] = {
    "an interferer for 20 ms in an hour": {
        "interferers": [{"level_db": 26, "duration": "20ms", "every": "1h"}]
    },
    "a blockage for 1 s in 30 days": {
        "blockages": [{"loss_db": 35, "covers": "device", "duration": "1s", "every": "30d"}]
    },
}


def measure_conditions(quick: bool) -> Iterator[Reading]:
    for form in (contenders.single, contenders.vector):
        field = {"with": form(_ID), "without": form(_ID, interferers=[], blockages=[])}
        times = race(field, 3 if quick else 15)
        name = f"A {form.__name__} step with three sources and a blockage, over one without"
        yield median(name, times["with"] / times["without"], "×", most=1.5)
    few, many = ({"interferers": [_SOURCE | {"count": count}]} for count in (3, 30))
    yield from growth(_ID, _ID, few | {"envs": 64}, {"sources": many}, quick)


def measure_switches(quick: bool) -> Iterator[Reading]:
    cases = {name: Coverage("mvr", _CELL | own, has_starts=True) for name, own in _RARE.items()}
    yield from coverage_of(cases, 20 if quick else 200, 10_000 if quick else 100_000, episodes=500)
