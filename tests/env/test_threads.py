import threading

import pytest

from icn_env.numerics.threads import Team


def test_every_part_runs_once_and_all_can_run_at_the_same_time():
    team, seen, meeting = Team(3), [], threading.Barrier(3, timeout=30)
    for _ in range(50):
        team.run(lambda part: seen.append((part, meeting.wait())))
    team.close()
    assert sorted(part for part, _ in seen) == [0] * 50 + [1] * 50 + [2] * 50


def test_a_helpers_error_reaches_the_caller_and_the_team_goes_on():
    team, seen = Team(2), []
    with pytest.raises(ZeroDivisionError):
        team.run(lambda part: 1 / (part - 1))
    team.run(seen.append)
    assert sorted(seen) == [0, 1]
