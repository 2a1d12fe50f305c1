"""NMEA as receivers really write it."""

import gzip
import random
from datetime import UTC, datetime, timedelta

import pytest

from mapdisc.cli import run
from mapdisc.driving.tracks import read_log
from mapdisc_formats.files.nmea import NmeaReader
from receivers import NOON, log_of, moment, sentence, written

HERE = (-33.5, -70.25)


def read(*parts):
    return list(NmeaReader().read(parts))


@pytest.mark.parametrize("talker", ["GP", "GN", "GL", "GA", "GB", "BD", "GQ", "II"])
def test_any_talker_gives_one_reading_a_moment(talker):
    (reading,) = read(moment(HERE, 123.4, NOON, talker=talker))
    assert reading == (HERE, 123.4, NOON, pytest.approx(14, abs=0.01))


def test_binary_frames_and_any_cut_into_chunks_change_nothing():
    rng, log = random.Random(1), log_of([(HERE, heading) for heading in range(40)])
    noisy = b"".join(b"\xb5\x62$GP" + rng.randbytes(rng.randrange(400)) + part for part in log)
    cuts = sorted(rng.sample(range(len(noisy)), 300))
    assert read(*(noisy[a:b] for a, b in zip([0, *cuts], [*cuts, None], strict=True))) == read(*log)
    assert len(read(*log)) == 40


def test_a_spoilt_sentence_is_counted_and_another_of_that_moment_serves():
    first, second, third = log_of([(HERE, 0)] * 3)
    reader = NmeaReader()
    impossible = sentence(f"GPRMC,100003.00,A,9930.0,S,07015.0,W,1,1,{NOON:%d%m%y},,,A")
    readings = list(reader.read([first, second.replace(b",A,33", b",A,34"), third, impossible]))
    assert [(reading.position, reading.time.second) for reading in readings] == [(HERE, 0), (HERE, 1), (HERE, 2)]
    assert reader.spoilt == 2


def test_without_rmc_the_date_comes_from_zda_and_moves_on_at_midnight():
    fixes = (
        sentence(f"GPGGA,{clock},{written(HERE)},1,9,1,5,M,4,M,,") + sentence("GPVTG,77,T,,M,10,N,18.5,K")
        for clock in ("235959", "000000")
    )
    before, after = read(sentence("GPZDA,235958,31,12,2026,,"), *fixes)
    assert (before.time + timedelta(seconds=1), before.heading) == (datetime(2027, 1, 1, tzinfo=UTC), 77)
    assert after.time == datetime(2027, 1, 1, tzinfo=UTC)


def test_a_cold_receivers_date_and_a_standing_cars_heading_are_not_believed():
    cold, warm = read(moment(None, 0, datetime(1980, 1, 6)), moment(HERE, 200, NOON, speed=0.2))
    assert (cold.position, cold.time, warm.time, warm.heading) == (None, None, NOON, None)


@pytest.mark.parametrize("seed", range(3))
def test_altered_fields_with_right_checksums_give_only_possible_readings(seed):
    rng, whole = random.Random(seed), b"".join(log_of([(HERE, 5)] * 2)) + sentence("GPZDA,100000,01,06,2026,,")
    bodies = [line[1:-3].split(",") for line in whole.decode().split()]
    reader, count = NmeaReader(), 0
    for _ in range(3000):
        fields = rng.choice(bodies)[: rng.choice([99, 99, 4])]
        fields[rng.randrange(1, len(fields))] = rng.choice(
            ["", "nan", "inf", "-1", "1e999", "9" * 30, "N", "0", "9999"]
        )
        for position, heading, _, speed in reader.feed(sentence(",".join(fields))):
            count += 1
            assert position is None or (abs(position[0]) <= 90 and abs(position[1]) <= 180)
            assert 0 <= (heading or 0) <= 360 and 0 <= (speed or 0) < 1100
    assert count > 100 and reader.spoilt > 100


@pytest.mark.parametrize(
    "name",
    [
        "bt451-car",
        "garmin-car",
        "gps-glonass-airborne-fixloss",
        "quectel-eg25g-coldstart",
        "ublox-f9k-car",
        "unicore-um621-fixloss",
    ],
)
def test_real_logs_give_every_fix_with_its_time(data_dir, name):
    path = data_dir / "traces" / "nmea" / f"{name}.nmea.gz"
    lines = gzip.decompress(path.read_bytes()).split(b"\n")
    valid = {fields[1] for line in lines if b"RMC," in line and (fields := line.split(b","))[2] == b"A"}
    fixes = [reading for reading in read_log(path) if reading.position]
    assert {clock[:6].decode() for clock in valid} <= {f"{fix.time:%H%M%S}" for fix in fixes}
    assert len(valid) <= len(fixes) <= len(valid) + 2


def test_drive_replays_a_log(town, tmp_path, capsys):
    disc, at, along = town
    (tmp_path / "log").write_bytes(b"".join([moment(None, 0, NOON), *log_of(along("AC"))]))
    assert run(["drive", str(disc), str(tmp_path / "log"), "--to", "{},{}".format(*at["C"])]) == 0
    assert "12:01:19  Arrived after 1.1 km" in capsys.readouterr().out
    (tmp_path / "log").write_bytes(moment(None, 0, NOON))
    assert run(["drive", str(disc), str(tmp_path / "log"), "--to", "1,1"]) == 2
    assert "the log has no fix" in capsys.readouterr().err
