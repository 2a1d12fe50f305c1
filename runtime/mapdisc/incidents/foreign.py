"""Recognises the traffic feeds that mapdisc does not read, so that they are refused by their names."""

import re
from collections.abc import Mapping
from typing import Any

from mapdisc_formats.errors import InputError

# By a pattern in the start of a text that is not JSON.
_TEXTS = (
    (r"<open511\b", "an Open511 feed"),
    (r"datex2|<(\w+:)?d2LogicalModel\b", "a DATEX II feed"),
    (r"<(\w+:)?WZDx\b", "a feed of WZDx 1 in XML"),
    (r"<(\w+:)?(FEUMessages|full-event-update)\b|tmdd", "a TMDD feed"),
    (r"emergency:cap:", "a CAP alert"),
    (r"<incidents\b.*<(polyline|location)\b", "a Waze CIFS feed"),
    (r"<feed\b.*<message\b", "a TraFF feed"),
    (r"<(rss|feed)\b", "an RSS or Atom feed"),
    (r"<kml\b", "a KML file"),
    (r"<gpx\b", "a GPX file"),
    (r"<html\b|<!DOCTYPE html", "a web page"),
    (r"\A\s*<", "XML"),
    (r"\A\s*\d+,\d+,[\d.]+\s*(,|\n|\Z)", "a file of OSRM's segment speeds, which `compile --speeds` takes"),
)
# By a list of a JSON document, and a member of the first item in it.
_LISTS = (
    ("events", {"headline", "jurisdiction_url", "geography"}, "an Open511 feed"),
    ("incidents", {"polyline", "location"}, "a Waze CIFS feed"),
    ("incidents", {"properties"}, "a TomTom feed"),
    ("incidents", {"shortDesc", "fullDesc"}, "a MapQuest feed"),
    ("alerts", {"uuid"}, "a Waze feed"),
    ("jams", {"uuid"}, "a Waze feed"),
    ("results", {"incidentDetails", "currentFlow"}, "a HERE feed"),
    ("features", {"attributes"}, "Esri JSON (ask the service for f=geojson)"),
)
# By members that a JSON document, or the properties of a feature, all have.
_MEMBERS = (
    ({"events", "pagination"}, "an Open511 feed"),
    ({"events", "meta"}, "an Open511 feed"),
    ({"headline", "event_type"}, "an Open511 feed"),
    ({"d2logicalmodel"}, "a DATEX II feed"),
    ({"situationpublication"}, "a DATEX II feed"),
    ({"iconcategory"}, "a TomTom feed"),
    ({"traffic_items"}, "a HERE feed"),
    ({"wzdx"}, "a feed of WZDx 1"),
    ({"arcs", "objects"}, "TopoJSON"),
)
_START = 4096  # characters


def refuse_foreign_text(text: str) -> None:
    for pattern, name in _TEXTS:
        if re.search(pattern, text[:_START], re.DOTALL | re.IGNORECASE):
            raise _refusal(name)


def refuse_foreign_object(given: Mapping[str, Any]) -> None:
    """`given` has its names in lower case."""
    for key, marks, name in _LISTS:
        items = given.get(key)
        if isinstance(items, list) and items and isinstance(items[0], dict) and marks & items[0].keys():
            raise _refusal(name)
    for marks, name in _MEMBERS:
        if marks <= given.keys():
            raise _refusal(name)


class ForeignFormat(InputError):
    """It is about the whole feed, and not about one incident."""


def _refusal(name: str) -> ForeignFormat:
    return ForeignFormat(f"this is {name}; incidents are read from a WZDx feed, or GeoJSON with closed, kmh or delay")
