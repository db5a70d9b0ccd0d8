"""A slow and obvious solver that shares no code with the real one."""

from fractions import Fraction


def plain_allocate(values, targets, contribution):
    """The lazy method as it is told: level the lowest with the next, until the money runs out."""
    values, left = [Fraction(v) for v in values], Fraction(contribution)
    total = sum(Fraction(t) for t in targets)
    shares = [Fraction(t) / total for t in targets]
    amounts = [Fraction(0)] * len(values)
    sign = 1 if left >= 0 else -1

    def pour(members, weights, money):
        order = sorted(members, key=lambda i: sign * values[i] / weights[i])
        worth, weight, taken = money, Fraction(0), []
        for i in order:
            if taken and sign * worth / weight <= sign * values[i] / weights[i]:
                break
            worth, weight = worth + values[i], weight + weights[i]
            taken.append(i)
        for i in taken:
            amounts[i] = worth / weight * weights[i] - values[i]

    if left < 0:
        unwanted = [i for i, share in enumerate(shares) if not share and values[i] > 0]
        drawn = max(left, -sum(values[i] for i in unwanted))
        pour(unwanted, dict.fromkeys(unwanted, 1), drawn)
        left -= drawn
    if left:
        pour([i for i, share in enumerate(shares) if share], shares, left)
    return amounts
