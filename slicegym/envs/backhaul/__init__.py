"""Reservations across backhaul and radio, which Activation and Reconfiguration share.

The model is that of Reyhanian and Luo, whose symbols and equation numbers the docstrings give.
"""
