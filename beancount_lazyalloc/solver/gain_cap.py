"""Spatial branch and bound for the least drift under a cap on gains.

Lots are sold in each account's order, so a position's gain is a piecewise linear curve of its
amount. Where every curve is convex, the model's own optimum is the best plan. A curve is not
convex where a later lot gains less than an earlier one, or where a fund at a loss may also be
bought, since a plan never sells a fund and buys it back in one account.

Then each curve is replaced by its convex envelope. That understates gains, so the optimum of the
relaxation is a bound. If it keeps the cap on the true curves it is a plan. Otherwise the range of
the position whose gain is understated most is cut in two, which tightens both envelopes.
"""

import heapq
from collections.abc import Mapping
from fractions import Fraction
from itertools import count, pairwise

from .quadratic_model import Curve, Model, Outcome, Piece
from .water_filling import Exact, magnitude

MAX_NODES = 120
_MAX_WORK = 400_000
_STRIDE = 6


def best_under_cap(model: Model, cap: Exact) -> tuple[Outcome, bool]:
    """The best plan found, and whether it is proved that none is better."""
    start = model.start
    if sum(len(curve.pieces) for curve in model.curves.values()) > _STRIDE * 2 * len(model.curves):
        # Each lot that is crossed takes a pivot, so get near the answer on coarser curves first.
        start = dict(model.solve({i: _coarse(c) for i, c in model.curves.items()}, start).amounts)
    incumbent = model.solve(model.curves, start)
    if all(map(_is_convex, model.curves.values())):
        return incumbent, True
    order, floor = count(), model.work - _MAX_WORK
    heap: list[tuple[tuple[Exact, ...], int, Mapping[int, Curve]]] = [((), 0, model.curves)]
    # Most curves are the same from node to node. Each is kept, so that its id stays its own.
    known: dict[int, tuple[Curve, Curve]] = {}

    def envelope(curve: Curve) -> Curve:
        if id(curve) not in known:
            known[id(curve)] = curve, _envelope(curve)
        return known[id(curve)][1]

    for _ in range(MAX_NODES):
        if not heap or heap[0][0] >= incumbent.score:
            return incumbent, True
        if model.work < max(floor, 0):
            break
        curves = heapq.heappop(heap)[2]
        envelopes = {index: envelope(curve) for index, curve in curves.items()}
        relaxed = model.solve(envelopes, incumbent.amounts)
        if not relaxed.finished:
            break
        if relaxed.score >= incumbent.score:
            continue
        gains = {i: curves[i].gain_at(x) for i, x in relaxed.amounts.items()}
        gaps = {i: gains[i] - envelopes[i].gain_at(x) for i, x in relaxed.amounts.items()}
        if sum(gains.values()) <= cap or not any(gaps.values()):
            incumbent = relaxed
            continue
        local = model.solve(model.curves, relaxed.amounts)
        if local.finished and local.score < incumbent.score:
            incumbent = local
        worst = max(gaps, key=gaps.__getitem__)
        for half in _halves(curves[worst], relaxed.amounts[worst]):
            heapq.heappush(heap, (relaxed.score, next(order), {**curves, worst: half}))
    return incumbent, False


def _is_convex(curve: Curve) -> bool:
    return all(one.slope <= other.slope for one, other in pairwise(curve.pieces))


def _coarse(curve: Curve) -> Curve:
    """The curve with several lots to a piece, at the slope of the middle one."""
    sales = [piece for piece in curve.pieces if piece.low < 0]
    runs = [sales[k : k + _STRIDE] for k in range(0, len(sales), _STRIDE)]
    merged = [run[len(run) // 2]._replace(low=run[0].low, high=run[-1].high) for run in runs]
    return Curve([*merged, *curve.pieces[len(sales) :]])


def _envelope(curve: Curve) -> Curve:
    """The greatest convex curve under this one, by pooling adjacent violators."""
    if _is_convex(curve):
        return curve
    blocks: list[tuple[Exact, list[Piece]]] = []
    for piece in curve.pieces:
        rise, pooled = piece.slope * (piece.high - piece.low), [piece]
        while blocks and blocks[-1][0] * _length(pooled) > rise * _length(blocks[-1][1]):
            earlier, before = blocks.pop()
            rise, pooled = rise + earlier, before + pooled
        blocks.append((rise, pooled))
    pieces: list[Piece] = []
    for rise, pooled in blocks:
        slope = Fraction(rise, _length(pooled))
        for piece in pooled:
            # Lots that now look alike need no break between them, but a sale and a purchase do.
            if piece is not pooled[0] and piece.low and piece.rank == pieces[-1].rank:
                piece = piece._replace(low=pieces.pop().low)
            pieces.append(piece._replace(slope=slope))
    lowest = pieces[0].low
    return Curve(pieces, curve.gain_at(lowest) - Curve(pieces).gain_at(lowest))


def _length(pieces: list[Piece]) -> int:
    return pieces[-1].high - pieces[0].low


def _halves(curve: Curve, amount: Exact) -> list[Curve]:
    """The curve, cut at the concave corner that is nearest the amount."""
    pieces = curve.pieces
    corners = [k for k in range(1, len(pieces)) if pieces[k - 1].slope > pieces[k].slope]
    cut = min(corners, key=lambda k: magnitude(pieces[k].low - amount))
    halves = pieces[:cut], pieces[cut:]
    return [Curve(half, curve.gain_at(Curve(half).clamp(0))) for half in halves]
