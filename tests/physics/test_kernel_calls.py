"""How kernels call each other: each is compiled once, and some only when a call reaches them."""

import pickle

import cloudpickle
import numpy as np
import pytest

from icn_env.numerics import kernel, kernel_apart, kernel_inline, least_of
from icn_env.numerics.internals import calls


@kernel_inline
def scaled(value, factor):
    return value * factor


@kernel_apart
def extremes(values) -> tuple[float, float]:
    return values[0], values[-1]


@kernel_apart
def first(values) -> float:
    return values[0]


@kernel
def spread(values, wanted):
    low, high = extremes(values) if wanted else (0.0, 0.0)
    return high - low


@kernel
def head(values):
    return first(values)


def test_a_callee_is_compiled_once_whatever_constants_it_gets():
    def thrice(value):
        return scaled(value, 2) + scaled(value, 3) + scaled(value, int(value))

    caller = kernel(thrice)
    caller._cache.load_overload = lambda *_: None
    assert caller(4.0) == 36 and len(scaled.as_callee._drafts) == 1


def test_a_kernel_apart_waits_until_a_call_reaches_it():
    values = np.array([1.0, 2.0, 7.0])
    assert spread(values, False) == 0 and not extremes.as_callee.unwrapped.overloads
    assert spread(values, True) == 6 and len(extremes.as_callee.unwrapped.overloads) == 1


def test_ctrl_c_while_it_compiles_reaches_the_caller_and_the_next_call_works(monkeypatch):
    def interrupted(_):
        raise KeyboardInterrupt

    assert isinstance(first.as_callee, calls.Apart)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(first.as_callee.unwrapped, "compile", interrupted)
        head(np.array([3.0]))
    assert head(np.array([3.0])) == 3


def test_a_kernel_is_pickled_by_name():
    assert pickle.loads(cloudpickle.dumps(least_of)) is least_of
