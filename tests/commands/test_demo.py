"""The commands that the demo prints do what it says."""

import shlex

from receivers import navigating


def test_the_demo_finds_plans_and_leaves_a_drive_that_arrives(cli, tmp_path):
    out = cli("demo", tmp_path / "my demo").out
    find, route, navigate = (shlex.split(line)[2:] for line in out.splitlines() if line.startswith("$ "))
    assert "Eastmere Station" in cli(*find).out.splitlines()[0]
    assert "Elm Street" in cli(*route).out
    with navigating(*navigate[1:], "--speed", 0) as navigator:
        navigator.until(lambda state: state["arrived"])
    assert any("A1" in prompt for prompt in navigator.said)
