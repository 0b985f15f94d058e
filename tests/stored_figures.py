"""Sums up what a release computed in a few numbers, and compares them with those that it stored."""

from collections import defaultdict

import numpy as np
import pytest

LIMITS_IN_SAMPLES = (0, 1, 0.2, 200)  # The last two are an episode's greatest energy in J, and its ms.


class Recording:
    """Collects named arrays over many steps, and sums each name's up in two numbers."""

    def __init__(self):
        self.arrays = defaultdict(list)

    def add(self, prefix="", **arrays):
        for name, array in arrays.items():
            self.arrays[prefix + name].append(np.ravel(array).astype(float))

    def add_fields(self, prefix, holder, names):
        self.add(prefix, **{name: getattr(holder, name) for name in names.split()})

    def digests(self):
        """For each name, a sum that depends on the order of the values, and the sum of their sizes."""
        digests = {}
        for name, arrays in self.arrays.items():
            values = np.nan_to_num(np.concatenate(arrays), nan=-7, posinf=11, neginf=-13)
            digests[name] = [np.sin(np.arange(1, values.size + 1)) @ values, np.abs(values).sum()]
        return digests


def assert_same_digests(found, expected):
    for name, (ordered_sum, size) in expected.items():
        is_single_precision = name in ("observation", "state", "sb3.reward")
        tolerance = (1e-7 if is_single_precision else 1e-9) * size
        assert found[name] == pytest.approx([ordered_sum, size], abs=tolerance, rel=0), name


def assert_holds(found, stored, where="", rel=1e-6):
    """Everything in the JSON value `stored` is in `found`, which may have further keys.

    The tolerance allows for other versions of NumPy and SciPy, whose quantiles differ in the last digits.
    """
    if isinstance(stored, dict) and stored.keys() == {"mean", "low", "high"} and stored["low"] is not None:
        assert_same_or_corrected_interval(found, stored, where, rel)
    elif isinstance(stored, dict):
        for key, value in stored.items():
            assert key in found, f"{where}/{key}"
            assert_holds(found[key], value, f"{where}/{key}", rel)
    elif isinstance(stored, list):
        assert len(found) == len(stored), where
        for index, value in enumerate(stored):
            assert_holds(found[index], value, f"{where}/{index}", rel)
    elif isinstance(stored, float):
        assert found == pytest.approx(stored, rel=rel, abs=1e-8), where
    else:
        assert found == stored, where


def assert_same_or_corrected_interval(found, stored, where, rel):
    """Releases stored ends that are impossible, and margins for constants. Only those may have changed."""
    assert_holds(found["mean"], stored["mean"], where, rel)
    for end in ("low", "high"):
        if found[end] != pytest.approx(stored[end], rel=rel, abs=1e-8):
            assert stored["low"] < found[end] < stored["high"], where
            is_constant = found["low"] == pytest.approx(found["high"])
            assert is_constant or round(abs(found[end]), 9) in LIMITS_IN_SAMPLES, (where, found, stored)


def result_figures(result):
    recording = Recording()
    recording.add(upper_bound=result.upper_bound)
    for part in ("episodes", "runs", "ues"):
        for policy, arrays in getattr(result, part).items():
            recording.add(f"{part}.{policy}.", **arrays)
    return recording.digests()
