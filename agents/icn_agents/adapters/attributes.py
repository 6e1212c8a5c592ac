"""Finding one of our environments under wrappers and vectors."""

from typing import Any

from icn_env import InputError


def env_attribute(env: Any, name: str) -> Any:
    try:
        base = env.unwrapped
        return vars(base)[name] if name in vars(base) else base.get_attr(name)[0]
    except AttributeError:
        raise InputError(f"{env!r} is not an icn-env environment; pass one from make") from None
