"""How good reconciled flows stay while meters fail, are found out and are repaired.

After Bagajewicz and Nguyen, "Stochastic-based accuracy of data reconciliation estimators for
linear systems" (2007). A stream's accuracy at an instant is its precision (one sigma) plus the
size of the error that undetected biases induce in it. Every time in this package is in days.
"""
