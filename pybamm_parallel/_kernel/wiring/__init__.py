"""Kirchhoff's laws for sources behind resistances, and the heat that reaches the cells.

``nest`` and ``mesh`` each do three things. ``factorise`` finds the resistance at the terminals from
those of the cells, ``gather`` finds the source there, and ``distribute`` hands a load back in.
"""
