"""From the table of limits to linear constraints on the links' flows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ...common import roles
from ...common.arrays import FloatArray, IntArray
from ...common.monitor import Monitor
from ...common.tables.ids import BLANK, Ids, id_key
from ...common.tables.table import Table
from ...common.wording import count, shown
from ...network.network import Network
from ...network.references import find_links, link_frame


class Limits(NamedTuple):
    """``weights @ flow <= most``. Groups come first."""

    weights: sparse.csr_matrix  # by limit and link of the network
    most: FloatArray  # by limit
    groups: list[str]  # their names

    def single_links(self) -> IntArray:
        """By limit that is no group."""
        return self.weights.indices[self.weights.indptr[len(self.groups)] :]

    def names(self, net: Network) -> list[str]:
        links = link_frame(net).iloc[self.single_links()]
        ends = zip(*(map(id_key, links[column].tolist()) for column in ("link_id", "from_node", "to_node")))
        singles = [f"link {link} from node {start} to {end}" for link, start, end in ends]
        return [*(f"group {shown(name)}" for name in self.groups), *singles]


def read_limits(frame: pd.DataFrame, net: Network, share: float, by_length: bool, monitor: Monitor) -> Limits:
    """A blank limit is ``share`` of the capacity. ``by_length`` multiplies the weights in groups by kilometres."""
    table = Table(frame, "Limits", "row", {}, monitor)
    row, link = find_links(table, link_frame(net))
    columns = table.find(roles.FLOW_LIMIT), table.find("weight"), table.find("group")
    table.log_columns()
    stated, weight = table.numbers(columns[0]), table.numbers(columns[1])
    groups = Ids(table.frame[columns[2]] if columns[2] else pd.Series([None] * len(table), dtype=object))
    is_single = groups.numbers == BLANK
    table.reject(~is_single & (weight == 0), "a weight of zero", "Give more, or remove the row.")
    table.warn(is_single & (np.nan_to_num(weight, nan=1) != 1), "a weight but no group", "It is ignored.")
    if by_length and is_single.all():
        table.fail('weighing by length applies to groups, and there is none. Fill a field "group".')

    uses = pd.DataFrame({"row": row, "link": link, "group": groups.numbers[row], "limit": stated[row]})
    uses["weight"] = np.where(is_single | np.isnan(weight), 1.0, weight)[row]
    uses["default"] = share * np.where(net.is_open, net.column("capacity"), 0)[link]
    grouped, group_most = _groups(table, uses[~is_single[row]], net, by_length)
    singles = uses[is_single[row]]
    blank = pd.concat([singles, grouped]).loc[lambda own: own["limit"].isna()]
    lacks = net.is_open[blank["link"]] & ~((blank["default"] > 0) & np.isfinite(blank["default"]))
    table.reject(_rows(table, blank[lacks]), "no limit, on a road without a capacity", 'Fill the field "limit".')
    table.warn(_rows(table, blank), "no limit", f"It is taken as {100 * share:g}% of the capacity.")

    singles = singles.assign(limit=singles["limit"].fillna(singles["default"])).sort_values("limit", kind="stable")
    table.inform(_rows(table, singles[singles.duplicated("link")]), "the link of another row", "The lower limit holds.")
    singles = singles.drop_duplicates("link").sort_values(["row", "link"])
    number = np.append(grouped["group"], len(groups) + np.arange(len(singles)))
    entries = np.append(grouped["weight"], singles["weight"]), (number, np.append(grouped["link"], singles["link"]))
    weights = sparse.csr_matrix(entries, shape=(len(groups) + len(singles), len(net.links)))
    monitor.info(f"Limits: {count(len(singles), 'directed link')} and {count(len(groups), 'group')}.")
    return Limits(weights, np.append(group_most, singles["limit"]), list(map(id_key, groups.values().tolist())))


def _groups(table: Table, uses: pd.DataFrame, net: Network, by_length: bool) -> tuple[pd.DataFrame, FloatArray]:
    """Each group's links once, with its limit; and by group that limit, or else its default."""
    limit = uses.groupby("group")["limit"].transform("first")
    problem = "another limit than an earlier row of its group"
    table.reject(_rows(table, uses[uses["limit"].notna() & (uses["limit"] != limit)]), problem, "A group has one.")
    uses = uses.assign(limit=limit).drop_duplicates(["group", "link", "weight"])
    problem = "a link that is in its group already, with another weight"
    table.reject(_rows(table, uses[uses.duplicated(["group", "link"])]), problem, "Keep one of the rows.")
    link = uses["link"].to_numpy()
    if by_length:
        km = net.column("length_m")[link] / 1000
        table.reject(_rows(table, uses[np.isnan(km)]), "a road with no length", 'Fill the roads\' field "length_m".')
        uses = uses.assign(weight=uses["weight"] * km)
    else:
        again = uses.assign(road=net.column("row")[link], side=net.column("reversed")[link])
        table.warn(
            _rows(table, uses[again.duplicated(["group", "road", "side"])]),
            "a road of several stretches",
            'Its group counts each of them. To count one, name it by "from_node" and "to_node".',
        )
    default = (uses["weight"] * uses["default"]).groupby(uses["group"]).sum()
    return uses, uses.groupby("group")["limit"].first().fillna(default).to_numpy(float)


def _rows(table: Table, uses: pd.DataFrame) -> np.ndarray:
    return np.bincount(uses["row"].to_numpy(np.int64), minlength=len(table)) > 0
