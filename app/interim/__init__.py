"""The pipeline of a look. It knows no database, no clock, and no particular outcome or method.

    data cut → comparisons → evidence → verdicts → recommendation

`pipeline.py` runs these steps, and `ending.py` says what a final look must allow for. What varies
comes in through two interfaces: `OutcomeKind`, which `app.outcomes` implements, and `Method`, which
`app.methods` implements.
"""
