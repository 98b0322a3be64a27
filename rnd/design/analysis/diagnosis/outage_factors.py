"""Line outage distribution factors (LODF), which clear most failures without an LP."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from rnd.base.arrays import Flags, Floats
from rnd.design.problem import Design
from rnd.graphs.components import component_labels

_BRIDGE = 1e-7  # the least share of a line's flow that must have another way


class OutageFactors:
    """How the lines' flows change when one is lost and no injection does. A reactance of zero leaves them unknown."""

    def __init__(self, problem: Design, ends: sp.csr_array, susceptance: Floats, working: Flags) -> None:
        network, special, susceptance = problem.network, problem._special, susceptance.copy()
        is_known = bool(special.reactance.all())
        susceptance[special.edge] = 1 / special.reactance if is_known else 0
        susceptance *= working
        self._ends, self._network, self._lines = ends, network, (lines := susceptance != 0)
        self._special, self._working = special, working[special.edge]
        self._label = component_labels(network.node_count, network.tail[lines], network.head[lines])
        self._pulls, self._forced = sp.csr_array(sp.diags_array(susceptance) @ ends.T), np.zeros(len(lines))
        self._forced[special.edge] = -susceptance[special.edge] * special.shift
        ground, self._lu = np.zeros(network.node_count), None
        ground[np.unique(self._label, return_index=True)[1]] = np.median(abs(susceptance[lines])) if lines.any() else 1
        with suppress(RuntimeError):  # reactances that cancel make it singular
            self._lu = splu(sp.csc_matrix(ends @ self._pulls + sp.diags_array(ground))) if is_known else None

    def is_survived(self, edge: int, dispatches: Iterable[Floats], room: Floats, noise: float) -> bool:
        """Whether any of these flows, with the same injections, is sure to keep every limit once the edge is lost."""
        if self._lu is None:
            return False
        shift = self._after_losing(edge)
        after = (flows if abs(flows[edge]) <= noise else flows + shift * flows[edge] for flows in dispatches)
        return any((np.abs(flows) <= room).all() and self._keeps_angle_limits(flows, edge, noise) for flows in after)

    def with_every_line(self, flows: Floats) -> Floats:
        """The flows of the same dispatch, with no line lost."""
        if self._lu is None:
            return flows
        angles = self._lu.solve(self._ends @ (flows * self._lines - self._forced))
        return np.where(self._lines, self._pulls @ angles + self._forced, flows)

    def _after_losing(self, edge: int) -> Floats:
        """The lines' change for each unit that a lost one carried, or not a number if that has no other way."""
        assert self._lu is not None
        tail, head, sent = self._network.tail[edge], self._network.head[edge], np.zeros(len(self._label))
        sent[tail], sent[head] = 1, -1
        shift = self._pulls @ self._lu.solve(sent)
        if self._label[tail] != self._label[head] or abs(1 - shift[edge]) < _BRIDGE:
            return np.full(len(shift), np.nan)
        shift /= 1 - shift[edge]
        shift[edge] = -1
        return np.asarray(shift)

    def _keeps_angle_limits(self, flows: Floats, lost: int, noise: float) -> bool:
        edges, reactance, shift, least, most = self._special
        angles, leeway = shift + reactance * flows[edges], np.abs(reactance) * noise
        return bool((((least - leeway <= angles) & (angles <= most + leeway)) | ~self._working | (edges == lost)).all())
