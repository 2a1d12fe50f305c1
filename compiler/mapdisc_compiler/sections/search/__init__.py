"""The index of places, streets and addresses. See docs/disc-format-search.md."""

from typing import Any

from mapdisc_compiler.sections import Layout, Reading
from mapdisc_compiler.sections.search.catalogue import make_catalogue
from mapdisc_compiler.sections.search.dictionary import write_dictionary
from mapdisc_compiler.sections.search.gazetteer import Gazetteer
from mapdisc_compiler.sections.search.osm import make_gazetteer
from mapdisc_compiler.sections.search.osm_objects import listen as listen
from mapdisc_compiler.sections.search.policy import POLICY, puts_number_first
from mapdisc_compiler.sections.search.sheets import add_block, cut_sheets, write_sheets
from mapdisc_formats.disc.container import ContainerWriter


def gather(reading: Reading) -> Gazetteer:
    """Other sources than OpenStreetMap give the names of their roads alone."""
    objects = reading.heard.pop("search", None)
    return Gazetteer(reading.findings) if objects is None else make_gazetteer(objects, reading.graph, reading.findings)


def write(disc: ContainerWriter, layout: Layout, gazetteer: Gazetteer) -> dict[str, Any]:
    graph = layout.network.graph
    gazetteer.turn_to(int(graph.lon[0]))
    catalogue = make_catalogue(graph, gazetteer)
    sheets = cut_sheets(catalogue)
    about_sheets = write_sheets(disc, catalogue, sheets)
    about_words, has_latin = write_dictionary(disc, catalogue, sheets.number)
    return {
        "root": add_block(disc, [*about_words, *about_sheets]),
        "kinds": catalogue.kinds,
        "includes": POLICY["includes"],
        "has_latin": has_latin,
        "number_first": puts_number_first(graph),
        "places": len(catalogue.names),
        "house_numbers": len(catalogue.houses),
    }
