"""The standard procedure of bestand 0.1, in which each contract had its own assets.

Its option costs are wrong on mixed books, and no study can choose it. It serves one purpose: where last year's results
came from it, the waterfall shows the change of method as a step of its own.
"""
