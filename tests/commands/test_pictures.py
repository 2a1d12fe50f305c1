import csv
import io
import json
import re
import shutil
import xml.etree.ElementTree as ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from mapdisc.pictures.page import COLOURS


def pixels_of(path, colour):
    return int((np.abs(imread(path)[..., :3] - to_rgb(colour)).max(axis=2) < 0.02).sum())


def texts_of(path):
    return [element.text for element in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")]


@pytest.fixture(autouse=True)
def svg_with_text(monkeypatch):
    monkeypatch.setitem(matplotlib.rcParams, "svg.fonttype", "none")


def test_a_route_is_drawn_over_its_roads_without_changing_the_output(cli, demo, tmp_path):
    picture = tmp_path / "route.png"
    assert cli("route", *demo, "--plot", picture) == cli("route", *demo)
    assert pixels_of(picture, COLOURS[0]) > 2000 and pixels_of(picture, "0.8") > 1000


def test_a_batch_is_drawn(cli, demo, tmp_path):
    (tmp_path / "pairs.csv").write_text(f"from_lat,from_lon,to_lat,to_lon\n0,0,0,0\n{demo.start},{demo.end}\n")
    assert cli("batch", demo.disc, tmp_path / "pairs.csv", "--plot", tmp_path / "all.svg").status == 0
    assert any(text.startswith("Line 3: ") for text in texts_of(tmp_path / "all.svg"))


def test_a_picture_does_not_count_against_the_limit_on_reads(cli, demo, tmp_path):
    (tmp_path / "pairs.csv").write_text(f"from_lat,from_lon,to_lat,to_lon\n{demo.start},{demo.end}\n")
    needed = json.loads(cli("route", *demo, "--format", "json").out)["stats"]["bytes_read"]
    for command in ("route", *demo), ("batch", demo.disc, tmp_path / "pairs.csv"):
        assert cli(*command, "--max-read", needed, "--plot", tmp_path / "a.png") == cli(*command)


def test_the_partition_has_a_colour_for_each_cell(cli, demo, tmp_path):
    assert cli("info", demo.disc, "--plot", tmp_path / "cells.svg").status == 0
    cells = int(re.search(r"(\d+) cells on level 1", " ".join(texts_of(tmp_path / "cells.svg")))[1])
    colours = set(re.findall(r"stroke: #(?!(\w\w)\1\1)(\w{6})", (tmp_path / "cells.svg").read_text()))  # all but greys
    assert len(colours) == min(cells, 12) > 1
    assert "no level 9" in cli("info", demo.disc, "--plot", tmp_path / "cells.svg", "--level", 9).failure(2)
    assert "needs --plot" in cli("info", demo.disc, "--level", 1).failure(2)


def test_a_hostile_name_stays_text_in_a_picture(cli, hostile, tmp_path):
    disc = shutil.copy(hostile.disc, tmp_path / "$\\nosuch$<b>\x1b通.disc")
    assert cli("route", disc, *hostile[1:], "--plot", tmp_path / "route.svg").status == 0
    assert r"$\nosuch$<b>\x1b通.disc" in texts_of(tmp_path / "route.svg")
    assert cli("info", disc, "--plot", tmp_path / "cells.pdf").err == ""
    assert (tmp_path / "cells.pdf").read_bytes().startswith(b"%PDF")


def test_a_day_shows_the_rush_hour(cli, demo, tmp_path):
    status, out, _ = cli("day", *demo, "--day", "2026-03-02", "--every", 60, "--plot", tmp_path / "day.png")
    rows = list(csv.DictReader(io.StringIO(out)))
    assert status == 0 and [row["departure"][11:16] for row in rows] == [f"{hour:02}:00" for hour in range(24)]
    assert all(float(rows[8][name]) > float(rows[3][name]) for name in ("duration", "stddev"))
    assert rows[8]["latest_arrival"] > rows[8]["arrival"]
    assert pixels_of(tmp_path / "day.png", COLOURS[0]) > 2000


@pytest.mark.parametrize(("day", "hours"), [("2026-03-29", 23), ("2026-10-25", 25), ("Tue", 24)])
def test_a_day_has_the_hours_of_its_clocks(cli, demo, day, hours):
    assert cli("day", *demo, "--day", day, "--every", 60).out.count("\n") == 1 + hours


def test_a_day_needs_profiles_and_a_day(cli, demo, hostile):
    assert "--profiles" in cli("day", *hostile).failure(2)
    assert "someday" in cli("day", *demo, "--day", "someday").failure(2)
