"""Which samples go back to the laboratory, and why.

`kin` finds the relatives that a sample is held against. `spoilt` judges its own cells, by `snps` and `ssrs`.
`labels` asks whether a sound profile belongs to its record, and `table` makes one list of it all.
"""
