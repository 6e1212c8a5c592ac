"""Many arrays as one argument. Passing each to a kernel would cost more than a small step does."""

from functools import cached_property
from typing import Any

from icn_env.numerics.compiled import INTERNALS, kernel

_Bundle: Any = INTERNALS and INTERNALS.Bundle


@kernel
def _bundled(contents: object) -> Any:
    return _Bundle(contents)


@kernel
def _itself(contents: object) -> Any:
    return contents


class Bundled:
    """A tuple beside its bundle, which a pickled or deep copy makes anew."""

    def __init__(self, contents: tuple) -> None:
        self.contents = contents

    @cached_property
    def bundle(self) -> object:
        return _bundled(self.contents) if INTERNALS else self.contents

    def __getstate__(self) -> dict[str, Any]:
        return {"contents": self.contents}


contents_of: Any = INTERNALS.contents_of if INTERNALS else _itself
"""Unlike the attribute, this works in a `kernel_in_place`, which counts no references."""
