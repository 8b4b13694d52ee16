"""Putting results where readers find them.

A run is published by one rename, of its finished folder into results/. The run log, the dashboard's index
and latest/ follow from what results/ holds, so `reconcile` can finish the work of a run that died anywhere.
"""
