"""The core of a knapsack: the few items that a price on time cannot decide.

At any rate of profit per unit of time, no packing earns more than the room is worth plus each item's surplus
over that rate. Going against an item's surplus takes as much from this ceiling. So an item is decided if that
would leave less than some known packing earns.
"""

from solvers.arrays import Integers, Mask
from solvers.kernel import kernel


@kernel
def cut_to_core(time: Integers, profit: Integers, room: int, most: int, is_kept: Mask) -> tuple[int, int]:
    """Set the `profit` of decided items to 0. Return the profit of those that stay, and the room left.

    `is_kept` comes as any earlier packing, and ends as the items that stay in. No item's time is priced
    above `most`, which keeps the sums from overflowing.
    """
    rate = _clearing_rate(time, profit, room, most)
    taken_time = taken_profit = earlier_time = earlier_profit = 0
    for item in range(len(time)):
        is_taken = profit[item] > rate * time[item]
        taken_time += time[item] * is_taken
        taken_profit += profit[item] * is_taken
        earlier_time += time[item] * is_kept[item]
        earlier_profit += profit[item] * is_kept[item]
    known = max(taken_profit * (taken_time <= room), earlier_profit * (earlier_time <= room))
    doubt = taken_profit + rate * (room - taken_time) - known
    earned = 0
    for item in range(len(time)):
        surplus = profit[item] - rate * time[item]
        is_kept[item] = surplus > doubt
        earned += profit[item] * (surplus > doubt)
        room -= time[item] * (surplus > doubt)
        profit[item] *= abs(surplus) <= doubt
    return earned, room


@kernel
def _clearing_rate(time: Integers, profit: Integers, room: int, most: int) -> int:
    """About the least rate at which the items with a surplus fit the room."""
    longest = all_time = 1
    all_profit = 0
    for item in range(len(time)):
        longest = max(longest, time[item])
        all_time += time[item] * (profit[item] > 0)
        all_profit += max(0, profit[item])
    if all_time <= room + 1:
        return 0
    low, high = 0, min(most // longest, all_profit // max(1, room) + 1)
    while high - low > 1 + (high >> 8):
        rate, wanted = (low + high) // 2, 0
        for item in range(len(time)):
            wanted += time[item] * (profit[item] > rate * time[item])
        low, high = (low, rate) if wanted <= room else (rate, high)
    return high
