"""The probability of a decoding failure on flat fading, given the estimates."""
