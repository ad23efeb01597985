"""The auction: select bids and exchanges, price them, and verify the result.

- `problem`, `capacity`: The case as arrays; CNECs and NTCs as one kind of limit
- `model`, `whole_model`: The program, with one function for each family of constraints; the same with every limit, for
  other solvers
- `search`: The three objectives in order, MTU by MTU
- `sequence`, `links`: Two reserves in turn, the second on what `market/reserves.py` says is left; durations and rests
  of accepted MW
- `allocation`, `tidying`, `ties`, `draw`: The decisions; removal of cycles; sharing among equal bids, and their order
- `pricing`, `report`: Prices under either rule; the result's tables
- `explanation`: Why a bid lost
- `verification`: The rules again, from the case's tables, with none of the above
"""
