"""The time of a step, beside yardsticks and peers."""

from collections.abc import Iterator

from icn_env.config import PRESETS
from icn_experiments.bench import contenders
from icn_experiments.bench.timing import Reading, median, race

_SINGLE, _VECTOR = "ICN-v0, single, sensible", "ICN-v0, vector, sensible"
_THREADS, _PLAIN, _PEER = "ICN-v0, vector, two threads", "NumPy simulator", "mobile-env, large"


def measure_speed(quick: bool) -> Iterator[Reading]:
    field = {
        _PLAIN: contenders.numpy_simulator(),
        "NumPy draws alone": contenders.numpy_draws(),
        _PEER: contenders.mobile_env(),
        "ICN-v0, SB3 adapter": contenders.sb3_adapter(),
        "CartPole": contenders.cartpole(),
        _THREADS: contenders.vector("ICN-v0", threads=2),
    }
    for env_id in PRESETS:
        for actions in ("sensible", "random"):
            for kind in (contenders.single, contenders.vector):
                field[f"{env_id}, {kind.__name__}, {actions}"] = kind(env_id, actions == "sensible")
    loads = ("ICN-v0", "ICN-Margin-v0")
    field |= {f"optimal's decision, {each}": contenders.optimal_decision(each) for each in loads}
    controls = {f"control {threads}": contenders.independent_work(threads) for threads in (1, 2)}
    present = {name: each for name, each in field.items() if each}
    times = race(present | controls, 3 if quick else 21)

    def ratio(name: str, top: str, bottom: str, **target: float) -> Reading:
        if top not in times:
            return Reading(name, None)
        return median(name, times[top] / times[bottom], "×", **target)

    yield ratio("Vector ICN-v0's speed over the NumPy simulator's", _PLAIN, _VECTOR, least=4)
    yield ratio("Two threads' speed over one's", _VECTOR, _THREADS, least=1.6)
    yield ratio("The same for unrelated jobs, the machine's best", *controls)
    yield ratio("Single ICN-v0's speed over mobile-env's", _PEER, _SINGLE, least=1000)
    yield ratio("Single ICN-v0's time over CartPole's", _SINGLE, "CartPole", most=3)
    for each in loads:
        decision, step = f"optimal's decision, {each}", f"{each}, single, sensible"
        yield ratio(f"optimal's decision over a single step, {each}", decision, step, most=20)
    for name in field:
        yield median(name, times[name], "µs") if name in times else Reading(name, None)
