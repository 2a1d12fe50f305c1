"""Leaves with closed arms, copied signs and limits, altered under right checksums, raise only our errors."""

import contextlib
import os
import random
import time

import mapdisc
from damage import recording_blocks, sealed
from guiding import RAMP, RING, Drawn
from mapdisc_compiler.writer import guidance

DRAWING = """
    A   B   C     b
          n     a   c   E
    F   G   H     d
          s
        I         J
    """
LIMITED = "maxspeed=50, maxspeed:conditional=30 @ (07:00-09:00)"
WAYS = {
    "ABCa": f"highway=primary, name=Main, ref=1;2, turn:lanes=left|through;right, {LIMITED}",
    **{"adcba": RING, "cE": "name=East", "dJ": "access=no", "BG": "highway=pedestrian", "AF": RAMP},
    **{"FG": "", "GsH": "oneway=yes", "HnG": "oneway=yes", "HC": LIMITED, "GI": "route=ferry, motorcar=yes"},
}


def test_fuzzing_what_guidance_reads(tmp_path, monkeypatch):
    monkeypatch.setattr(guidance, "THROUGH_REACH", 0)
    with recording_blocks() as blocks:
        drawn = Drawn(tmp_path, DRAWING, WAYS, {"C": "highway=mini_roundabout"}, metres=10)
    data, path = drawn.disc.read_bytes(), tmp_path / "altered.disc"
    offset, size = next(block for block in reversed(blocks) if b"\xa4Main" in data[block[0] : sum(block)])
    deadline, seed, served, refused = time.monotonic() + float(os.environ.get("MAPDISC_FUZZ_SECONDS", "0")), 0, 0, 0
    while seed < 300 or time.monotonic() < deadline:
        rng, altered, seed = random.Random(seed), bytearray(data), seed + 1
        for _ in range(rng.randint(1, 3)):
            altered[rng.randrange(offset + 4, offset + size)] = rng.choice([0, 255, rng.randrange(256)])
        path.unlink(missing_ok=True)
        path.write_bytes(sealed(altered, offset, size))
        for start, end in "AE", "EI", "IB":
            try:
                with contextlib.suppress(mapdisc.NoRoute, mapdisc.OffMap), mapdisc.open(path) as disc:
                    trip = disc.trip(drawn.at[start], drawn.at[end], depart=rng.choice([None, "Mon 08:00"]))
                    served += bool([trip.progress.speed_limit, *(step.lanes for step in trip.route.steps)])
            except mapdisc.DiscError:
                refused += 1
    assert served > 100
    assert refused > 20
