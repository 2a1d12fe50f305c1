"""What the matcher assumes of receivers and drivers. A score of 1 makes a history e times less likely."""

from typing import NamedTuple


class Model(NamedTuple):
    # The deviation of a fix from its road, in metres: before any is seen, its bounds, and the fixes that it remembers.
    first_noise: float = 10
    least_noise: float = 5
    most_noise: float = 40
    noise_memory: float = 12
    tails: float = 4  # degrees of freedom of Student's distribution
    least_radius: float = 60  # metres within which roads are candidates
    radius: float = 5  # the same in deviations, if that is more
    spacing: float = 4  # deviations that a fix must be from the last one to have a say in the way

    # A way's cost is in metres of main road. What it has over the straight line, divided by a scale, is its score.
    class_costs: tuple[float, ...] = (1, 1, 1, 1.02, 1.05, 1.1, 1.2, 1.35, 1.35, 1.5, 1)  # by RoadClass
    turn_metres_a_second: float = 3
    resort_metres: float = 60  # for entering a road that is only for access
    scale_per_noise: float = 1
    scale_per_metre: float = 0.05
    scale_per_second: float = 0.5
    shortfall: float = 1  # the cost of a metre by which a way is shorter than the straight line
    top_speed: float = 70  # metres a second

    # Scores.
    outlier: float = 9
    turning_round: float = 10  # in the middle of a road
    breaking_off: float = 22
    beam: float = 12  # histories that are this much worse than the best are dropped
    most_skipped: float = 4  # fixes in a row, after which a part ends

    # Gaps between fixes, in metres. The planner crosses a far one, and no way is guessed across more than the longest.
    far_gap: float = 3000
    longest_gap: float = 30_000
    # Nor is one guessed if the car took over so many seconds for over so many metres, at under so many metres a second.
    pause: float = 600
    pause_metres: float = 500
    pause_speed: float = 3
