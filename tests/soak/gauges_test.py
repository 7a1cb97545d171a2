"""What counts as levelling off."""

import unittest
from collections.abc import Callable

from tests.soak.gauges import FILES, MEMORY, Gauge, Sample, Series


def rises(gauge: Gauge, value: Callable[[int], float], restarts: tuple[int, ...] = ()) -> bool:
    series = Series(gauge)
    for second in range(1000):
        pid = sum(second >= restart for restart in restarts)
        series.samples.append(Sample(second, pid, value(second)))
    trend = series.trend()
    assert trend
    return trend.rises


class TrendTest(unittest.TestCase):
    def test_a_warm_up_is_level(self) -> None:
        self.assertFalse(rises(MEMORY, lambda second: min(second / 2, 100)))

    def test_a_sawtooth_is_level(self) -> None:
        self.assertFalse(rises(FILES, lambda second: 50 + second % 70))

    def test_a_leak_under_a_sawtooth_rises(self) -> None:
        self.assertTrue(rises(FILES, lambda second: 50 + second % 70 + second / 20))

    def test_restarts_do_not_hide_a_leak(self) -> None:
        restarts = (100, 200, 700, 800, 900)

        def leak(second: int) -> float:
            return 80 + (second - max(at for at in (0, *restarts) if at <= second)) / 20

        self.assertTrue(rises(MEMORY, leak, restarts))

    def test_files_that_each_restart_leaves_behind_rise(self) -> None:
        self.assertTrue(rises(FILES, lambda second: second // 50 * 5, tuple(range(0, 1000, 50))))
