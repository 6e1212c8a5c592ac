"""An SB3 callback that gives the suite a learning curve."""

from collections.abc import Callable

from stable_baselines3.common.callbacks import BaseCallback

_POINTS = 6


class Checkpoints(BaseCallback):
    """Calls `checkpoint` at the start, at the end, and evenly in between."""

    def __init__(self, checkpoint: Callable[[], None], steps: int) -> None:
        super().__init__()
        self._checkpoint, self._every, self._due = checkpoint, steps / _POINTS, 0.0

    def _on_rollout_start(self) -> None:
        if self.model.num_timesteps >= self._due:
            self._checkpoint()
            self._due += self._every

    def _on_step(self) -> bool:
        return True

    def _on_training_end(self) -> None:
        self._checkpoint()
