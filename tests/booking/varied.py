"""Seeded ledgers that vary everything that bears on booking."""

from decimal import Decimal

from ..ledgers import PLUGIN, meta

PLACES = {"USD": 2, "EUR": 2, "JPY": 0, "KWD": 3}
IN_DOLLARS = {"USD": 1, "EUR": 1.0873, "JPY": 0.0067, "KWD": 3.25}
METHODS = ["", '"STRICT"', '"FIFO"', '"LIFO"', '"HIFO"', '"NONE"', '"STRICT_WITH_SIZE"']
LABELS = ["", "", "", ', "first"', r', "the \"dip\" \\ é"', ', "a;b {c} @ 5 USD"']


def number(rng, near, places):
    """A number of about this size, above 0."""
    return max(round(Decimal(near * rng.uniform(0.6, 1.4)), places), Decimal(1).scaleb(-places))


class Varied:
    def __init__(self, rng):
        self.rng = rng
        self.home = rng.choice(["USD", "USD", "EUR", "EUR", "JPY", "KWD"])
        self.abroad = [code for code in PLACES if code != self.home]
        self.lines = [f'option "operating_currency" "{self.home}"', PLUGIN]
        if rng.random() < 0.1:
            self.lines.append('option "infer_tolerance_from_cost" "TRUE"')
        for account in ("Assets:Bank", "Assets:Other", "Income:Gains", "Income:More"):
            self.lines.append(f"2019-01-01 open {account} {rng.choice(['', self.home])}")
        self.lines += ["2019-01-01 open Expenses:Fees", "2019-01-01 open Equity:Opening"]
        for code in self.abroad:
            self.rate(code)
        cuts = sorted(rng.sample(range(1, 100), rng.randint(1, 4)))
        for index, (low, high) in enumerate(zip([0, *cuts], [*cuts, 100], strict=True)):
            self.holding(f"Assets:H{index}", f"F{index}", high - low)
        if rng.random() < 0.2:
            self.holding("Assets:Left", "OLD", 0)
        self.text = "\n".join(self.lines) + "\n"

    def rate(self, code):
        base, quote = self.rng.sample([code, self.home], 2)
        rate = number(self.rng, IN_DOLLARS[base] / IN_DOLLARS[quote], self.rng.choice([4, 6, 9]))
        self.lines.append(f"2024-06-03 price {base} {rate:f} {quote}")

    def holding(self, account, fund, target):
        rng = self.rng
        self.lines.append(
            f"2019-01-01 open {account} {rng.choice(METHODS)}\n"
            + meta(f"target-allocation: {target}", *self.settings())
        )
        if rng.random() < 0.2:
            account += ":Sub"
            self.lines.append(f"2019-01-01 open {account} {rng.choice(METHODS)}")
        kind = rng.choice(["cost"] * 5 + ["price", "money", "two", "idle"])
        if kind in ("money", "idle"):
            code = rng.choice([self.home, self.home, *self.abroad])
            held = number(rng, 900 / IN_DOLLARS[code], PLACES[code])
            self.post(2020, f"{account}  {held:f} {code}")
        if kind == "two":
            self.fund(account, fund + "X", at_cost=True)
        if kind != "money":
            self.fund(account, fund, at_cost=kind != "price")

    def settings(self):
        rng, unit = self.rng, 1 / IN_DOLLARS[self.home]
        yield f"lazyalloc-cash: {rng.choice(['Assets:Bank'] * 4 + ['Assets:Other'])}"
        yield f"lazyalloc-gains: {rng.choice(['Income:Gains'] * 4 + ['Income:More'])}"
        yield "lazyalloc-fee-account: Expenses:Fees"
        if rng.random() < 0.3:
            yield f"lazyalloc-step: {rng.choice(['1', '1', '10', '0.001', '0.00000001'])}"
        if rng.random() < 0.2:
            flat = number(rng, 4 * unit, PLACES[self.home])
            yield "lazyalloc-fee: " + rng.choice([f"{flat:f}", '"0.25%"'])
        if rng.random() < 0.1:
            yield f"lazyalloc-min-trade: {round(50 * unit)}"
        if rng.random() < 0.4:
            yield f'lazyalloc-lots: "{rng.choice(["fifo", "lifo", "hifo", "min-tax"])}"'

    def fund(self, account, fund, at_cost):
        rng = self.rng
        quoted = rng.choice([self.home, self.home, rng.choice(self.abroad)])
        dollars = rng.choice([0.000123, 1.3, 33.3, 33.3, 291, 67000])
        places = 9 if dollars < 1 else rng.choice([0, 2, 2, 3, 6])
        price = number(rng, dollars / IN_DOLLARS[quoted], places)
        self.lines.append(f"2024-06-03 price {fund} {price:f} {quoted}")
        paid = rng.choice([quoted] * 4 + [self.home])
        for _ in range(rng.randint(1, 4)):
            paid = rng.choice([paid] * 9 + self.abroad[:1])
            units = number(rng, 1500 / dollars, rng.choice([0, 0, 3, 8]) if dollars < 999 else 8)
            cost = number(rng, dollars / IN_DOLLARS[paid], places)
            year = rng.choice([2020, 2021, 2024])
            if not at_cost:
                self.post(year, f"{account}  {units:f} {fund} @ {cost:f} {paid}")
            elif rng.random() < 0.2:
                total = number(rng, float(units * cost), PLACES[paid])
                self.post(year, f"{account}  {units:f} {fund} {{{{{total:f} {paid}}}}}")
            else:
                for label in rng.sample(LABELS, rng.choice([1, 1, 2])):
                    self.post(year, f"{account}  {units:f} {fund} {{{cost:f} {paid}{label}}}")

    def post(self, year, posting):
        self.lines.append(f'{year}-01-04 * "Trade"\n  {posting}\n  Equity:Opening')
