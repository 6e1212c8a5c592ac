"""A saved network as a policy."""

from collections.abc import Callable
from functools import partial

import numpy as np

from icn_agents.inference.heads import HEADS, Head, ValuesHead, actor_spec
from icn_agents.inference.inputs import device_features
from icn_agents.inference.layers import Layers, SavedMlp, SavedTower, Weights
from icn_agents.policy import HasTraits, Traits
from icn_env import ChannelMemory, Decision, Estimates, Scenario
from icn_env.base import Actions, Floats32, Record, plugins
from icn_env.task import make_view, needs_memory
from icn_env.task.actions import ActionChecker, make_action_mode

_DEVICES_AT_ONCE = 3200  # larger batches fall out of the processor's cache


class LearnedPolicy(HasTraits):
    """Describe the estimates, run a network, decode its action.

    `description` is that of `policy.json`. Weights that do not fit it raise a KeyError.
    """

    def __init__(self, description: Record, weights: Weights, scenario: Scenario) -> None:
        self._action, kind = description["action"], description["network"]
        self.description = description
        self._mode = make_action_mode(self._action, scenario)
        self._check = ActionChecker(self._mode.space)
        self._step = max(_DEVICES_AT_ONCE // scenario.devices, 1)
        # Whom it serves depends on past misses, so a backlog can build up over a whole episode.
        self._steady = kind != "mlp" and not description["tracks"] and self._action != "priority"
        self._network: SavedMlp | Head
        self.observation = description.get("observation", "links") if kind == "mlp" else ""
        """The observation that is the network's own input, if any is."""
        layers, view = Layers(weights), None
        if kind == "mlp":
            view = make_view(self.observation, scenario)
            self._inputs: Callable[[Estimates], Floats32] = view.observe
            self._network = SavedMlp(layers, view.space.shape[0], self._mode.space)
        else:
            name: str = description.get("head") or self._action
            self._inputs = partial(device_features, head=name)
            head = ValuesHead if kind == "values" else HEADS[name]
            spec = actor_spec(self._action, scenario, description["tracks"])
            towers = {n: SavedTower(layers, n, sizes) for n, sizes in head.sizes(spec).items()}
            self._network = head(spec, np, towers)
        self._memory = ChannelMemory() if needs_memory(self._mode, view) else None

    @property
    def traits(self) -> Traits:
        return Traits(
            steady=self._steady and not self._memory,
            actions=(self._action,),
            is_thread_safe=all(map(plugins.is_built_in, (self._action, self.observation))),
        )

    def act(self, estimates: Estimates) -> Actions:
        return self.act_on(self._inputs(estimates))

    def act_on(self, inputs: np.ndarray) -> Actions:
        inputs, step = inputs.astype(np.float32, copy=False), self._step
        parts = [self._network.best(inputs[i : i + step]) for i in range(0, len(inputs), step)]
        actions = np.concatenate(parts)
        return actions.astype(np.float32) if actions.dtype.kind == "f" else actions

    def decide(self, estimates: Estimates) -> Decision:
        estimates = self._memory.update(estimates) if self._memory else estimates
        actions = self.act(estimates)
        return self._mode.decode(self._check(actions, (len(actions),)), estimates)
