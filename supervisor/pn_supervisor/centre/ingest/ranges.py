"""A set of sequence numbers, as sorted inclusive ranges. With no gap it is a single range."""

from bisect import bisect_right
from collections.abc import Iterator
from operator import itemgetter

Ranges = list[list[int]]
RANGE_LIMIT = 1000


def holds(ranges: Ranges, number: int) -> bool:
    index = bisect_right(ranges, number, key=itemgetter(0))
    return index > 0 and number <= ranges[index - 1][1]


def union(ranges: Ranges, others: Ranges) -> Ranges:
    """Past the limit the highest are forgotten, which only means that they are asked for again."""
    merged: Ranges = []
    for first, last in sorted([*ranges, *others]):
        if merged and first <= merged[-1][1] + 1:
            merged[-1][1] = max(merged[-1][1], last)
        else:
            merged.append([first, last])
    return merged[:RANGE_LIMIT]


def gaps(ranges: Ranges, first: int, last: int) -> Iterator[tuple[int, int]]:
    """What is missing from `first` to `last`."""
    for low, high in ranges:
        if first < low and first <= last:
            yield first, min(low - 1, last)
        first = max(first, high + 1)
    if first <= last:
        yield first, last
