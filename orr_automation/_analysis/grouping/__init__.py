"""Choose groups, roots and angles (ORR draft 3.3 and 4).

`clients` says who may be regrouped, and `features` what their reflectors can do for them. `roots`
searches with the shortcut in `objective`; `measure` is the full prediction. `designer` turns the
answer into `edits` of the intent, and `cures` mends what `check` then finds.
"""
