"""The compiled physics: random draws, fading, estimation, rates and risk."""
