"""What the flows need of Prefect. Nothing here knows how a plan is made or kept.

parameters   the flows' typed fields
step         a function as a task that retries transient errors
dispatch     where a solve runs: here, in another process, or on Dask
states       the named state that a night ends in, and its notification
artifact     a night's page in the UI
deployment   a schedule, and the process that serves it
server       the configured server, or else one of our own, which is `server_process`
recording    waiting until such a server has stored every task's state
"""
