"""How each criterion orders the arrangements at each point, and how far two criteria agree."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
import xarray as xr

from hxsweep._compare.blocks import Array, Block
from hxsweep._compare.study import Study
from hxsweep._compare.tally import CRITERION, OTHER, Tally, labelled, share

TIE = "tie"


class Ranks:
    """Counts, for each pair of arrangements at each point, which of the two a criterion prefers."""

    def __init__(self, study: Study) -> None:
        self.study = study
        count, arrangements = len(study.criteria), study.shape[0]
        self.first, self.second = np.triu_indices(arrangements, 1)
        pair_count = len(self.first)
        self.first_wins, self.second_wins = (Tally(study, (count,), pair_count, False) for _ in range(2))
        self.compared, self.alike, self.opposed = (
            Tally(study, (count, count), pair_count, False) for _ in range(3)
        )
        self.wins, self.ties = Tally(study, (count,), arrangements), Tally(study, (count,), 1)
        self.judged, self.differ = (Tally(study, (count, count), 1) for _ in range(2))

    def add(self, block: Block) -> None:
        orders, winners, compared = [], [], []
        judged: list[Any] = []
        for k, answered in enumerate(block.answered):
            order, best = self._preferences(block.merit[k], block.low[k], answered)
            self.first_wins.add(block, k, order[0])
            self.second_wins.add(block, k, order[1])
            tied = best.sum(axis=0, keepdims=True, dtype=np.uint16) > 1
            self.wins.add(block, k, best & ~tied)
            self.ties.add(block, k, tied)
            orders.append(order)
            winners.append(best)
            compared.append(answered[self.first] & answered[self.second])
            judged.append(answered.any(axis=0, keepdims=True))
        for pair in itertools.combinations_with_replacement(range(len(orders)), 2):
            k, m = pair
            self.compared.add(block, pair, compared[k] & compared[m])
            self.judged.add(block, pair, both := judged[k] & judged[m])
            self.alike.add(block, pair, (orders[k][0] & orders[m][0]) | (orders[k][1] & orders[m][1]))
            if k != m:
                self.opposed.add(block, pair, (orders[k][0] & orders[m][1]) | (orders[k][1] & orders[m][0]))
                self.differ.add(block, pair, both & ~(winners[k] & winners[m]).any(axis=0, keepdims=True))

    def _preferences(self, merit: Array, low: Array, answered: Array) -> tuple[Array, Array]:
        """For each pair, whether its first is better and whether its second is; and the unbeaten."""
        order = np.empty((2, len(self.first), *merit.shape[1:]), bool)
        beaten = np.zeros(merit.shape, bool)
        for place, (a, b) in enumerate(zip(self.first, self.second, strict=True)):
            beaten[b] |= np.greater(low[a], merit[b], out=order[0, place])
            beaten[a] |= np.greater(low[b], merit[a], out=order[1, place])
        return order, ~beaten & answered

    def results(self) -> dict[str, xr.Variable]:
        study = self.study
        rows, pairs, cells = (CRITERION, study.arrangement), (CRITERION, OTHER), (study.across, study.design)
        compared, alike, opposed, judged, differ = (
            _mirrored(tally.total.sum(axis=2))
            for tally in (self.compared, self.alike, self.opposed, self.judged, self.differ)
        )
        points = judged.diagonal()
        differ_map = share(_mirrored(self.differ.map[:, :, 0]), _mirrored(self.judged.map[:, :, 0]))
        return {
            "mean_rank": labelled(
                self._mean_ranks(), rows, "mean rank; 1 is best, and ties share their ranks"
            ),
            "wins": labelled(share(self.wins.total, points[:, None]), rows, "share of points won outright"),
            "ties": labelled(
                share(self.ties.total[:, 0], points), [CRITERION], "share of points with no sole winner"
            ),
            "winner": labelled(self._commonest_winner(), (CRITERION, *cells), "commonest winner"),
            "winners_differ": labelled(share(differ, judged), pairs, "share of points with no common winner"),
            "winners_differ_map": labelled(
                differ_map, (*pairs, *cells), "share of points with no common winner"
            ),
            "rank_agreement": labelled(
                share(alike - opposed, alike + opposed), pairs, "Goodman and Kruskal's gamma"
            ),
            "rank_ties": labelled(
                share(compared - alike - opposed, compared), pairs, "share of pairs that either ties"
            ),
        }

    def _mean_ranks(self) -> Array:
        """1, plus 1 for each rival that is better and ½ for each that ties, among those with an answer."""
        count, arrangements = self.wins.total.shape
        compared = self.compared.total[range(count), range(count)]
        margin = np.zeros((count, arrangements, arrangements))
        margin[:, self.first, self.second] = share(self.first_wins.total - self.second_wins.total, compared)
        margin -= margin.transpose(0, 2, 1)
        rivals = (~np.isnan(margin)).sum(axis=2) - 1
        return np.where(rivals > 0, 1 + (rivals - np.nansum(margin, axis=2)) / 2, np.nan)

    def _commonest_winner(self) -> Array:
        outcomes = np.concatenate([self.wins.map, self.ties.map], axis=1)
        names = np.array([*self.study.cube[self.study.arrangement].values.tolist(), TIE, ""], object)
        return names[np.where(outcomes.any(axis=1), outcomes.argmax(axis=1), -1)]


def _mirrored(upper: Array) -> Array:
    """A symmetric table from its upper triangle."""
    return np.maximum(upper, upper.swapaxes(0, 1))
