"""Readers of workbooks. Each keeps what a cell means: its percent sign, its error, and the rows merged with it.

python-calamine reads all three formats, but gives 105% as 1.05, and #N/A as an empty cell. So it is not used.
"""
