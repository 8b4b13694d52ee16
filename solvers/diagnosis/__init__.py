"""Why a flow problem has no better plan: blocks, unblocking actions, repairs, seat values and chains."""
