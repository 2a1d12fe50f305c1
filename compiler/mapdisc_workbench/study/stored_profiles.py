"""Sections 5.5.3 and 6.5.3: how few profiles route edges need, and how well one disc serves every gamma."""

from typing import Any

from mapdisc_compiler.costs.cell_graphs import CellGraphs
from mapdisc_compiler.network.prepare import Network
from mapdisc_compiler.profiles.congestion import Congestion
from mapdisc_compiler.profiles.counting import count_profiles
from mapdisc_workbench.study.report import Plot, Row, Section, Table

EPSILONS = (0.05, 0.01, 0.005, 0.001)
FACTORS = {"none": "no factor", "mean": "the thesis's mean of ratios", "middle": "middle of the feasible interval"}


def matching_section(network: Network, graphs: CellGraphs, congestion: Congestion) -> Section:
    before, after = count_profiles(network, graphs, congestion, EPSILONS, FACTORS)
    left = {name: [after[epsilon, rule] for epsilon in EPSILONS] for rule, name in FACTORS.items()}
    percents = [100 * epsilon for epsilon in EPSILONS]
    return Section(
        "Profiles left by X-MATCH",
        f"The route edges of the default partition have {before:,} profiles over the week. Here they share one table. "
        "A disc takes the middle of the interval of factors that all samples allow.",
        [
            Table(
                "By epsilon (Tables 5.3 and 5.4)",
                ["Factor", *(f"{percent:g} %" for percent in percents)],
                [[name, *counts] for name, counts in left.items()],
            ),
            Plot(
                "Profiles left",
                "Epsilon (%)",
                "Profiles",
                {name: (percents, counts) for name, counts in left.items()},
                markers=True,
                logarithmic=True,
            ),
        ],
    )


def fit_section(metadata: dict[str, Any]) -> Section:
    """From the regressions that the compiler stores on a disc."""
    mean, sigma = metadata["mean_fit"], metadata["sigma_fit"]
    relations = {
        f"mean + gamma * {mean['scale']:.3f} * edges ^ {mean['exponent']:.3f} * sigma": mean,
        f"(1 {'-' if sigma['drift'] < 0 else '+'} gamma * {abs(sigma['drift']):.5f}) * sigma": sigma,
    }
    rows: list[Row] = [
        [quantity, relation, "none" if fit["r2"] is None else fit["r2"], fit["samples"]]
        for quantity, (relation, fit) in zip(("Time", "Deviation"), relations.items(), strict=True)
    ]
    return Section(
        "The fit for gamma",
        "A route edge is stored for a gamma of 0, with its mean, its deviation and its number of edges with a profile. "
        "These relations, fitted on a sample of route edges driven with a gamma of 1, 2 and 3, give the rest.",
        [Table("Regressions (Tables 6.4 and 6.5)", ["Quantity", "Relation", "R²", "Samples"], rows, decimals=4)],
    )
