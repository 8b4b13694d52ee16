"""Algorithms: arrays in, frozen dataclasses out. Each subpackage is one family of problems."""
