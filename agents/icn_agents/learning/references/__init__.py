"""The suite's reference algorithms."""
