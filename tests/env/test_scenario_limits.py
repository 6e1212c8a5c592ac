"""A scenario file past a limit is refused in one line, and any other is read."""

import pytest

from icn_env import InputError, make_scenario

BEYOND = {
    "lists": ("payload_bytes = " + "[" * 500 + "1" + "]" * 500, "16 levels"),
    "tables": ("a = " + "{a = " * 500 + "1" + "}" * 500, "16 levels"),
    "header": ("[" + ".".join("a" * 2000) + "]\naps = 3", "16 levels"),
    "quoted keys": (".".join(['"a"'] * 50_000) + " = 3", "16 levels"),
    "decimal": ("devices = " + "9" * 5000, "100 characters"),
    "hexadecimal": ("devices = 0x" + "f" * 5000, "100 characters"),
    "size": ("aps = 3" + " " * 10_000_000, "10 MB"),
}


@pytest.mark.parametrize("name", BEYOND)
def test_a_file_past_a_limit_is_refused(name, tmp_path):
    text, limit = BEYOND[name]
    (path := tmp_path / "s.toml").write_text(text)
    with pytest.raises(InputError, match=limit) as refusal:
        make_scenario(scenario=path)
    assert len(str(refusal.value)) < len(str(path)) + 120


@pytest.mark.parametrize(
    "filler", ["\n" * 300_000, " \t\n" * 100_000, "# [[a.b" * 50_000 + "\n"], ids=len
)
def test_blank_lines_and_comments_have_no_limit_of_their_own(filler, tmp_path):
    (path := tmp_path / "s.toml").write_text(f"aps = 3\n{filler}payload_bytes = {[1.5] * 50}")
    assert make_scenario(scenario=path).aps == 3
