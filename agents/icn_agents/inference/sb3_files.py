"""Models that Stable-Baselines3 has saved. Loading one runs code, so the user must agree to it."""

import os
import zipfile

from icn_env import InputError
from icn_env.base import missing_extra


class TrustedZip(str):
    """The path of a saved model that the user has agreed to unpickle."""

    __slots__ = ()


def load_zip(path: str | os.PathLike) -> object:
    """The policy of a model of any algorithm."""
    if not isinstance(path, TrustedZip):
        raise InputError(
            f"loading {path} would run any code in it; if you trust the file, give --trust-pickle "
            "to icn evaluate, compare, robustness or plan, or load it yourself in Python"
        )
    try:
        from stable_baselines3.common.save_util import load_from_zip_file
    except ImportError as error:
        raise missing_extra("an SB3 model", "train", error) from None
    try:
        data, weights, _ = load_from_zip_file(path, device="cpu")
        assert data is not None
        options = ({"use_sde": True} if data.get("use_sde") else {}) | data["policy_kwargs"]
        policy = data["policy_class"](
            data["observation_space"], data["action_space"], lambda _: 0.0, **options
        )
        policy.load_state_dict(weights["policy"])
    except (
        AssertionError,
        ImportError,
        KeyError,
        RuntimeError,
        ValueError,
        zipfile.BadZipFile,
    ) as error:
        raise InputError(
            f"{path} is not a model that Stable-Baselines3 can load here ({error!r}); "
            "give a file from model.save"
        ) from None
    vars(policy)["_last_obs"] = data.get("_last_obs")
    return policy
