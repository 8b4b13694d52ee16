"""What the flows need of Prefect. Nothing here knows how a plan is made or kept.

parameters         the flows' typed fields
lifecycle          a function as a flow: its name, its errors, and its end if the server has gone
step               a function as a task that retries transient errors
contact            whether the server answers, and whether a run was cancelled there
dispatch           where a solve runs: here, in another process, or on Dask
states             the named state that a night ends in, and the labels that point to its run
redaction          keeping ids and cell values out of Prefect
alerts             the failure event and the notification
artifact           a night's page in the UI
deployment         a schedule, and the process that serves it
orphans            the nights of a serving process that was killed
server             the configured server, or else one of our own, which is `server_process`
database           the database that such a server may use
recording          waiting until such a server has stored every task's state
prefect_internals  every use of a name that Prefect does not promise to keep
"""
