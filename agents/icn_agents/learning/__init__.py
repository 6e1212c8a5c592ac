"""Everything that needs torch and Stable-Baselines3: the `train` extra."""
