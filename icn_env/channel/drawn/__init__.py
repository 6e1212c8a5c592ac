"""Fading whose gains are drawn ahead, from a recording or by a user's object."""
