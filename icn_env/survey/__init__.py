"""Measured links, read from the files that people have. docs/surveys.md lists the forms."""

from icn_env.survey.reader import read_again, read_survey
from icn_env.survey.record import Survey
