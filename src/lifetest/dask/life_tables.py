"""Life tables and curves. On fixed edges the counts add; on a group's own ages its rows must come together."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lifetest.arguments import number
from lifetest.dask.calls import Call
from lifetest.dask.parts import Part, united
from lifetest.dask.reading import Reading, part_of
from lifetest.priors.dirichlet import check_prior
from lifetest.tables.intervals import KINDS, check_edges
from lifetest.tables.roles import RECORDS, Kind
from lifetest.tables.source import read_source
from lifetest.verbs.life_tables import Request, check_request, table_from_tallies, tally_table


def dirichlet(table: Any, call: Call) -> Any:
    request = check_request(**call.arguments)
    reading, call = Reading.of(table, call.columns, KINDS), call.without()
    # On a group's own ages, only the data can say whether the prior has the right number of masses.
    example = reading.rehearse(call.with_arguments(prior=None) if request.edges is None else call)
    if request.edges is None or reading.layout.kind is not RECORDS:
        return _by_group(reading, call, example)
    tallies = reading.read(partial(_read_tallies, request)).fold(_add_tallies)
    return tallies.table(partial(_from_tallies, request), example)


def kaplan_meier(table: Any, call: Call) -> Any:
    reading, call = Reading.of(table, call.columns, [RECORDS]), call.without()
    return _by_group(reading, call, reading.rehearse(call))


def turnbull(table: Any, call: Call) -> Any:
    reading, call = Reading.of(table, call.columns, KINDS), call.without()
    return _by_group(reading, call, reading.rehearse(call), any_inspections=True)


def accelerated(table: Any, call: Call) -> Any:
    stress, use = call.arguments["stress"], number("use", call.arguments["use"])
    check_prior(call.arguments["prior"])
    reading, call = Reading.of(table, call.columns, KINDS, extra={"stress": stress}), call.without("stress")
    if isinstance(stress, str):
        reading = reading.laid_out(headers=reading.layout.headers | {"stress": stress})
    end = check_edges(call.arguments["edges"])[0]
    design = {"stress": use + max(abs(use), 1) * np.array([1.0, 2.0]), "time": end, "end": end, "count": 1.0}
    return _by_group(reading, call, reading.rehearse(call.with_arguments(prior=None), **design))


def _by_group(reading: Reading, call: Call, example: pd.DataFrame, *, any_inspections: bool = False) -> Any:
    # A verb that may refuse an inspection must be able to cite its row.
    cited = "last_ok" in reading.layout.headers and not any_inspections
    parts = reading.whole_groups(partial(_read_rows, reading.layout.kind, cited))
    return parts.table(partial(reading.layout.run, call), example)


def _read_rows(kind: Kind, cited: bool, partition: pd.DataFrame, columns: Any, extra: dict[str, Any]) -> Part:
    return part_of(read_source(partition, columns, [KINDS[KINDS.index(kind)]], extra=extra), cited=cited)


def _read_tallies(request: Request, partition: pd.DataFrame, columns: Any, extra: dict[str, Any]) -> Part:
    source = read_source(partition, columns, [RECORDS])
    return Part.of_sums(source.groups.keys, {"tallies": tally_table(source, request)})


def _add_tallies(parts: list[Part]) -> Part:
    keys, places = united([part.keys for part in parts])
    tallies = np.zeros((len(keys), parts[0].columns["tallies"].shape[1]))
    for part, place in zip(parts, places, strict=True):
        tallies[place] += part.columns["tallies"]
    return Part.of_sums(keys, {"tallies": tallies})


def _from_tallies(request: Request, part: Part) -> pd.DataFrame:
    request.check_size(len(part.keys))
    return table_from_tallies(part.keys, part.columns["tallies"], request)
