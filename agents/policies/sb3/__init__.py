"""Agents from other libraries, and the wrappers that they were trained under."""
