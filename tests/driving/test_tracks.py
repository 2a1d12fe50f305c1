"""Which elements of a GPX file are its own."""

import gzip
import lzma
import os
import tracemalloc

import pytest

from mapdisc import InputError
from mapdisc.driving import tracks
from mapdisc.driving.tracks import read_track
from mapdisc_formats.files.traces.gpx import MOST_NESTING, gpx_points

GPX = "http://www.topografix.com/GPX/1/1"
NOON = "2026-03-02T12:00:00+00:00"


def points_of(body, root=f'<gpx xmlns="{GPX}" xmlns:x="urn:x">'):
    return list(gpx_points([f"{root}{body}</{root[1:-1].split()[0]}>"], "t.gpx"))


def only_point(inside):
    (point,) = points_of(f'<trk><trkseg><trkpt lat="50" lon="8">{inside}</trkpt></trkseg></trk>')
    return point.position, point.heading, point.time and point.time.isoformat()


@pytest.mark.parametrize(
    "foreign",
    [
        "<extensions><x:time>14545</x:time></extensions>",
        "<extensions><time>14545</time></extensions>",
        "<x:time>2001-01-01T00:00:00Z</x:time>",
        "<undeclared:time>7</undeclared:time>",
        '<time xmlns="urn:y">7</time>',
        "<link><time>7</time></link>",
        '<extensions><x:trkpt lat="1" lon="1"/><wpt/></extensions>',
        "<extensions><x:heading>north</x:heading><x:speed>brisk</x:speed></extensions>",
    ],
)
def test_what_is_not_gpxs_own_changes_nothing(foreign):
    assert only_point(foreign) == ((50, 8), None, None)
    assert only_point(f"<time>{NOON}</time>{foreign}") == ((50, 8), None, NOON)


def test_an_extension_gives_a_heading_only_where_gpx_has_none():
    hint = "<extensions><x:a><x:course>90</x:course></x:a></extensions>"
    assert (only_point(hint)[1], only_point(f"<course>10</course>{hint}")[1]) == (90, 10)


def test_foreign_points_are_no_track():
    body = '<x:trk><trkpt lat="1" lon="1"/></x:trk><x:trkpt lat="2" lon="2"/><wpt x:lat="3" lat="50" lon="8"/>'
    assert [point.position for point in points_of(body)] == [(50, 8)]


@pytest.mark.parametrize("root", [f'<g:gpx xmlns:g="{GPX}">', f'<gpx xmlns:g="{GPX}">', "<g:gpx>"])
def test_gpx_may_have_a_prefix(root):
    (point,) = points_of(f'<g:trk><g:trkpt lat="50" lon="8"><g:time>{NOON}</g:time></g:trkpt></g:trk>', root)
    assert point.time.isoformat() == NOON


def test_tracks_and_segments_stay_apart_and_a_fault_elsewhere_does_no_harm():
    point = '<trkpt lat="50" lon="8"><name>p</name></trkpt>'
    first = f"<trk><name>A</name><trkseg>{point * 2}</trkseg><trkseg/><trkseg>{point}</trkseg></trk>"
    points = points_of(f'<wpt lat="x"/>{first}<trk/><trk><trkseg>{point}</trkseg></trk>')
    assert [point[:2] for point in points] == [((1, "A"), True), ((1, "A"), False), ((1, "A"), True), ((3, ""), True)]


def test_nesting_has_a_limit():
    with pytest.raises(InputError, match="nested more than"):
        points_of("<a>" * MOST_NESTING + "</a>" * MOST_NESTING)


@pytest.mark.parametrize("packer", [gzip, lzma])
def test_a_packed_file_is_read_and_a_cut_one_refused(tmp_path, packer):
    path, packed = tmp_path / "track", packer.compress(b'<gpx><wpt lat="50" lon="8"/></gpx>')
    path.write_bytes(packed)
    assert read_track(path)[0].position == (50, 8)
    for damaged in packed[:-20], packed[:30] + b"\xff" * 30:
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="cut short or damaged"):
            read_track(path)


def test_a_long_file_is_read_without_being_held_and_up_to_1_gib(tmp_path, monkeypatch):
    path, mebibyte = tmp_path / "long.gpx.gz", gzip.compress(b"<desc>" + b"x" * (1 << 20) + b"</desc>")
    start, end = gzip.compress(b'<gpx><wpt lat="50" lon="8"/>'), gzip.compress(b'<wpt lat="51" lon="8"/></gpx>')
    path.write_bytes(start + mebibyte * 257 + end)
    tracemalloc.start()
    try:
        assert [point.position for point in read_track(path)] == [(50, 8), (51, 8)]
        assert tracemalloc.get_traced_memory()[1] < 16 << 20
    finally:
        tracemalloc.stop()
    assert tracks.MOST_LOG_SIZE == 1 << 30
    monkeypatch.setattr(tracks, "MOST_LOG_SIZE", 2 << 20)
    with pytest.raises(InputError, match="past the limit"):
        read_track(path)


def test_a_track_may_come_through_a_pipe():
    output, entry = os.pipe()
    os.write(entry, '<gpx><wpt lat="50" lon="8"/></gpx>'.encode("utf-16"))
    os.close(entry)
    assert read_track(f"/dev/fd/{output}")[0].position == (50, 8)
    os.close(output)
