# Deployments for a Prefect work pool. Install allotflow wherever the pool's workers run, put your own paths
# below, and then:
#
#     prefect work-pool create allotflow --type process
#     prefect deploy --name nightly
#     prefect worker start --pool allotflow
name: allotflow

# The flows are in the installed package, so a worker has no code to fetch.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: /

definitions:
  timezone: &timezone Europe/Paris
  home: &home /srv/allot/home
  work_pool: &work_pool
    name: allotflow
    job_variables:
      env:
        DO_NOT_TRACK: "1"

deployments:
  - name: nightly
    entrypoint: flows.night.nightly
    work_pool: *work_pool
    concurrency_limit: 1
    schedules:
      - cron: "0 2 * * *"
        timezone: *timezone
    parameters:
      input: /srv/allot/drops/campus/{date}
      home: *home
      timezone: *timezone
      wait: 3600

  - name: sites
    entrypoint: flows.many_nights.sites
    work_pool: *work_pool
    concurrency_limit: 1
    schedules:
      - cron: "0 2 * * *"
        timezone: *timezone
    parameters:
      inputs:
        north: /srv/allot/drops/north/{date}
        south: /srv/allot/drops/south/{date}
      home: *home
      timezone: *timezone
      wait: 3600

  # No schedule: start it from the UI with the first and the last night.
  - name: backfill
    entrypoint: flows.many_nights.backfill
    work_pool: *work_pool
    parameters:
      input: /srv/allot/drops/campus/{date}
      home: *home
