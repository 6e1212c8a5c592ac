import threading

import pytest

from icn_env.numerics.threads import Team


def test_every_part_runs_once_a_job_on_a_thread_of_its_own():
    team, seen = Team(3), []
    for _ in range(50):
        team.run(lambda part: seen.append((part, threading.get_ident())))
    team.close()
    assert sorted(part for part, _ in seen) == [0] * 50 + [1] * 50 + [2] * 50
    assert len(set(seen)) == len({thread for _, thread in seen}) == 3


def test_a_helpers_error_reaches_the_caller_and_the_team_goes_on():
    team, seen = Team(2), []
    with pytest.raises(ZeroDivisionError):
        team.run(lambda part: 1 / (part - 1))
    team.run(seen.append)
    assert sorted(seen) == [0, 1]
