"""Validated settings, the files they come from, and the presets."""

from .keywords import Settings
from .loading import ScenarioSource, load_scenario
from .scenario import Scenario

__all__ = ["Scenario", "ScenarioSource", "Settings", "load_scenario"]
