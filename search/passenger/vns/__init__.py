"""The variable neighbourhood search (VNS) of Hoogervorst, Dollevoet, Maróti and Huisman (2021).

`search` loops over the moves in `moves/`, which implement the interface in `move`. They share a `MoveContext`: the
candidate move, each family's subgraph, and the group graphs with their paths.
"""
