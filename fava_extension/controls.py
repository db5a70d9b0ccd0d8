"""The labels of the page's controls. Its messages use them in place of the command's words."""

OPTION_LABELS = {
    "into": "Trade only in",
    "by-account": "By account",
    "price": "Today’s quotes",
    "date": "Date",
    "max-orders": "Most orders",
    "max-gain": "Most taxable gain",
    "whole-shares": "Whole shares only",
    "use-cash": "Add each cash account’s balance",
    "rebalance": "Rebalance: sell as well as buy",
    "to-band": "Sell only to the bands",
    "transfer": "Let cash move between accounts",
}
# In the order of the Brokers panel.
SETTING_LABELS = {
    "sheltered": "Tax shelter",
    "cash": "Cash account",
    "gains": "Gains account",
    "gains-long": "Long-term gains account",
    "step": "Units",
    "fee": "Fee",
    "sale-fee": "Fee on a sale",
    "fee-account": "Fee account",
    "min-trade": "Smallest order",
    "basis": "Cost basis",
}
VALUE_LABELS = {
    ("sheltered", ""): "Not said",
    ("sheltered", "FALSE"): "No",
    ("sheltered", "TRUE"): "Yes: a pension, ISA or the like",
    ("step", "0"): "Fractions too",
    ("step", "1"): "Whole shares",
    ("fee-account", "cost"): "None: part of the lot’s cost",
    ("basis", "lots"): "Each lot’s own",
    ("basis", "average"): "The average",
}
