"""Measured links, read from the files that people have. docs/surveys.md lists the forms."""

from icn_env.survey.reader import read_survey

__all__ = ["read_survey"]
