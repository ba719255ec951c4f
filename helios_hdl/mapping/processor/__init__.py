"""A processor on the solver's hardware: one table that serves every cell. Start with `table.py`.

`histories.py` lists what a cell can have done. `catalogue.py` finds the edges for each history, and
`flips.py` what each edge does to the reports. `lanes.py` cuts the chip into tiles.
"""
