"""Our references, each without the one thing that a task claims to ask for."""

from functools import partial
from pathlib import Path

from icn_agents.learning.references.tuned import train
from icn_env.base import plugins

no_history = partial(train, has_history=False)
no_discount = partial(train, discount=0.0)
one_channel = partial(train, one_channel=True)

_FILE = Path(__file__).resolve().parents[3] / "agents" / "single_file" / "ppo.py"
_ppo, _Args = (plugins.find("part", f"{_FILE}:{name}", {}) for name in ("train", "Args"))
ppo_no_discount = partial(_ppo, args=_Args(discount=0.0))
